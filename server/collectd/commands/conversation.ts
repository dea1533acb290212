import type { Socket } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { errorText } from '../../../lib/process/errors.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { LineSplitter } from './lines.js';
import type { Intake } from './put.js';
import { excerpt, Refusal } from './refusal.js';
import { replyTo } from './replies.js';

const PIECE_BYTES = 64 * 1024;
const STALL_MS = 30_000;

async function answer(line: Bytes | undefined, intake: Intake): Promise<Iterable<Bytes>> {
  try {
    return await replyTo(line, intake);
  } catch (error) {
    const reason = errorText(error);
    const kind = error instanceof Refusal ? 'were refused' : 'failed';
    intake.bus.trouble(`commands on the socket ${kind}`, `${excerpt(reason)} ${excerpt(line ?? '')}`.trimEnd());
    return [`-1 ${reason}`];
  }
}

async function* answerAll(lines: Iterable<Bytes | undefined>, socket: Socket, intake: Intake): AsyncGenerator<Buffer> {
  let piece = '';
  for (const line of lines) {
    if (socket.destroyed) return;
    for (const replyLine of await answer(line, intake)) {
      piece += `${replyLine}\n`;
      if (piece.length < PIECE_BYTES) continue;
      yield Buffer.from(piece, 'latin1');
      piece = '';
      await nextTurn();
    }
  }
  if (piece) yield Buffer.from(piece, 'latin1');
}

async function* replies(socket: Socket, intake: Intake): AsyncGenerator<Buffer> {
  const splitter = new LineSplitter();
  for await (const chunk of socket.iterator({ destroyOnReturn: false })) {
    yield* answerAll(splitter.take(chunk as Buffer), socket, intake);
    await nextTurn();
  }
  yield* answerAll(splitter.end(), socket, intake);
}

/** Answers a client's commands in their order, and no faster than it reads. The socket must allow half-open. */
export function converse(socket: Socket, intake: Intake): void {
  socket.setTimeout(STALL_MS).on('timeout', () => {
    if (socket.writableLength === 0) return;
    intake.bus.trouble('clients of the socket were cut off', `one read nothing of its reply for ${STALL_MS / 1000} s`);
    socket.destroy();
  });
  // A client may hang up at any time.
  pipeline(replies(socket, intake), socket).catch(() => socket.destroy());
}
