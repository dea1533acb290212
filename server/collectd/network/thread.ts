// The thread that empties the sockets, so that a pause of the main thread loses nothing. Any message ends it.
import type { Socket } from 'node:dgram';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { errorText } from '../../../lib/process/errors.js';
import type { Binding } from './addresses.js';
import { Backlog, type Batch, Batcher } from './batch.js';
import { bindAll } from './sockets.js';

export interface ThreadData {
  readonly bindings: readonly Binding[];
  readonly backlog: SharedArrayBuffer;
  readonly mostBytes: number;
}

export type ThreadMessage =
  | { readonly kind: 'listening' }
  | { readonly kind: 'batch'; readonly batch: Batch }
  | { readonly kind: 'cannotListen' | 'cannotReceive'; readonly reason: string };

const port = parentPort as MessagePort;
const { bindings, backlog, mostBytes } = workerData as ThreadData;
const tell = (message: ThreadMessage, moved: ArrayBuffer[] = []): void => port.postMessage(message, moved);
const batcher = new Batcher(new Backlog(backlog), mostBytes, (batch) => tell({ kind: 'batch', batch }, [batch.bytes]));
const sockets: Socket[] = [];
let received = 0;

async function end(): Promise<void> {
  // A turn takes only a few datagrams from the kernel.
  for (let turn = 0, before = -1; received !== before && turn < 1000; turn++) {
    before = received;
    await nextTurn();
    await nextTurn();
  }
  for (const socket of sockets) socket.close();
  batcher.flush();
}

try {
  await bindAll(bindings, (socket, { listener }) => {
    sockets.push(socket);
    socket.on('error', (error) => tell({ kind: 'cannotReceive', reason: errorText(error) }));
    socket.on('message', (packet, { address }) => {
      received++;
      batcher.add(packet, listener, address);
    });
  });
  port.once('message', () => void end());
  tell({ kind: 'listening' });
} catch (error) {
  tell({ kind: 'cannotListen', reason: errorText(error) });
  await end();
}
