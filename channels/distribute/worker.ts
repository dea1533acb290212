import { setTimeout as sleep } from 'node:timers/promises';
import { errorText } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import { type Address, formatAddress } from '../../lib/protocol/address.js';
import { type Bytes, detach } from '../../lib/protocol/bytes.js';
import { unescapeField } from '../../lib/protocol/escape.js';
import { flagOwnColumn } from '../../lib/protocol/own-column.js';
import { sendMessage } from '../../lib/protocol/send.js';
import { clockSec } from '../../lib/time/clock.js';
import type { ChannelMessage } from '../transport/message.js';
import { orderIn } from '../transport/orders.js';
import type { Worker } from '../transport/worker.js';

/** Worded when it is sent, since a disable gets shorter while it waits. Nothing, once that is over. */
type Command = (nowSec: number) => Bytes | undefined;

const MOST_WAITING = 10_000;
const RETRY_MS = 2000;
const PATIENCE_MS = 2000;

function commandFor(message: ChannelMessage): Command | undefined {
  const order = orderIn(message);
  const [host = '', column = '', until, reason = ''] = message.fields.slice(3).map(detach);
  const endSec = Number(until);
  if (order)
    return () => [order.newName ? 'rename' : 'drop', order.host, order.column, order.newName].filter(Boolean).join(' ');
  if (message.marker !== 'enadis') return undefined;
  if (endSec === 0) return () => `enable ${host}.${column}`;
  return (nowSec) => {
    const minutes = endSec < 0 ? -1 : Math.max(1, Math.floor((endSec - nowSec) / 60));
    return endSec < 0 || endSec > nowSec ? `disable ${host}.${column} ${minutes} ${unescapeField(reason)}` : undefined;
  };
}

/** Another server, and the commands that wait for it in order. */
class Peer {
  private readonly waiting: Command[] = [];
  sending: Promise<void> | undefined;

  constructor(private readonly address: Address) {}

  add(command: Command): void {
    if (this.waiting.length >= MOST_WAITING) return this.report('too many commands wait for it, so one is dropped');
    this.waiting.push(command);
    // Begun a moment later: with nothing to send it would end, and clear `sending`, before that is set.
    this.sending ??= Promise.resolve().then(() => this.sendAll());
  }

  leave(): void {
    if (this.waiting.length) log.warn(`${this.waiting.length} commands did not reach ${formatAddress(this.address)}`);
  }

  private async sendAll(): Promise<void> {
    while (this.waiting[0]) {
      try {
        const message = this.waiting[0](clockSec());
        if (message) await sendMessage(this.address, message);
        this.waiting.shift();
      } catch (error) {
        this.report(errorText(error));
        await sleep(RETRY_MS);
      }
    }
    this.sending = undefined;
  }

  private report(reason: string): void {
    const trouble = `cannot pass commands on to ${formatAddress(this.address)}: ${reason}`;
    warnThrottled('distribute', trouble);
    flagOwnColumn('distribute', trouble);
  }
}

/** Repeats disables, enables, drops and renames to other servers. One that is away holds up no other. */
export class DistributeWorker implements Worker {
  private readonly peers: Peer[];

  constructor(addresses: readonly Address[]) {
    this.peers = addresses.map((address) => new Peer(address));
  }

  handle(message: ChannelMessage): void {
    const command = commandFor(message);
    if (command) for (const peer of this.peers) peer.add(command);
  }

  async commit(): Promise<void> {
    await Promise.race([Promise.all(this.peers.flatMap(({ sending }) => sending ?? [])), sleep(PATIENCE_MS)]);
  }

  close(): void {
    for (const peer of this.peers) peer.leave();
  }
}
