import { setTimeout as sleep } from 'node:timers/promises';
import { errorText, UserError } from '../process/errors.js';
import { type Address, formatAddress } from './address.js';
import type { Bytes } from './bytes.js';
import { extendedCombo } from './extcombo.js';
import { daemonAddress, sendMessage, sendToDaemon } from './send.js';

const COMBO_BYTES = 512 * 1024;
const RETRY_MS = 250;
const RESTART_MS = 10_000;

/** What a worker has to tell the daemon, gathered into few connections. */
export class ComboSender {
  private combos: Bytes[][] = [];
  private lastBytes = 0;

  constructor(private readonly address?: Address) {}

  add(messages: readonly Bytes[]): void {
    for (const message of messages) {
      this.lastBytes += message.length;
      const last = this.combos.at(-1);
      if (last && this.lastBytes <= COMBO_BYTES) last.push(message);
      else {
        this.combos.push([message]);
        this.lastBytes = message.length;
      }
    }
  }

  /** Resolves once the daemon has them all. It tries for `patienceMs`, and then throws. */
  async flush(patienceMs = RESTART_MS): Promise<void> {
    const { address } = this;
    const endMs = performance.now() + patienceMs;
    const waiting = this.combos.splice(0);
    while (waiting[0]) {
      try {
        const combo = extendedCombo(waiting[0]);
        await (address ? sendMessage(address, combo) : sendToDaemon(combo));
        waiting.shift();
      } catch (error) {
        if (performance.now() > endMs) {
          throw new UserError(
            `cannot send to the daemon at ${formatAddress(address ?? daemonAddress())}: ${errorText(error)}`,
          );
        }
        await sleep(RETRY_MS);
      }
    }
  }
}

/** For one who has all the messages at hand. */
export function sendInCombos(messages: readonly Bytes[], patienceMs?: number, address?: Address): Promise<void> {
  const sender = new ComboSender(address);
  sender.add(messages);
  return sender.flush(patienceMs);
}
