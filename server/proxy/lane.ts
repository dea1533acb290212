import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode, errorText } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { combo, fitsCombo } from '../../lib/protocol/combo.js';
import { withDelay } from '../../lib/protocol/origin.js';
import type { Entry, Spool } from './spool.js';

/** How long a status waits for others to join it. */
const GATHER_MS = 100;
const COMBO_BYTES = 256 * 1024;
const FIRST_RETRY_MS = 100;
const LONGEST_RETRY_MS = 5000;
/** A message that fails this often, with a server that answers in between, would block the rest for ever. */
const MOST_ATTEMPTS = 5;

export type Send = (message: Bytes) => Promise<Bytes>;

/** The way to one server: its spool, sent in order, one connection at a time. */
export class Lane {
  readonly counts = {
    sent: 0,
    merged: 0,
    combos: 0,
    unreached: 0,
    failed: 0,
    recovered: 0,
    unanswered: 0,
    waitedMs: 0,
    timed: 0,
  };
  /** Why the server is away, while it is. */
  fault: string | undefined;
  private running: Promise<void> | undefined;
  private isClosed = false;
  private needsProbe = false;
  private attempts = { id: 0, count: 0 };
  private stopGathering: (() => void) | undefined;
  /** Those who wait for a message to be sent, by its id, in rising order. */
  private readonly waiting = new Map<number, ((reply: Bytes | undefined) => void)[]>();

  constructor(
    readonly name: string,
    readonly spool: Spool,
    private readonly send: Send,
  ) {
    this.wake();
  }

  add(texts: readonly Bytes[]): void {
    this.spool.add(texts, Date.now());
    this.wake();
  }

  /** Resolves when all that has been added is sent, with the reply to the last; with nothing if the server is away. */
  sent(): Promise<Bytes | undefined> {
    if (this.fault !== undefined) return Promise.resolve(undefined);
    if (this.spool.count === 0) return Promise.resolve('');
    const id = this.spool.lastId;
    this.stopGathering?.();
    return new Promise((resolve) => this.waiting.set(id, [...(this.waiting.get(id) ?? []), resolve]));
  }

  /** A question is never spooled. It waits for earlier messages, so that the answer takes them in. */
  async ask(question: Bytes): Promise<Bytes | undefined> {
    if ((await this.sent()) === undefined) return undefined;
    try {
      const reply = await this.send(question);
      this.counts.sent++;
      return reply;
    } catch (error) {
      this.counts.unanswered++;
      log.debug(`${this.name} did not answer: ${errorText(error)}`);
      return undefined;
    }
  }

  /** What is not sent within the time stays in the spool. */
  async close(graceMs: number): Promise<void> {
    await Promise.race([this.sent(), sleep(graceMs, undefined, { ref: false })]);
    this.isClosed = true;
    this.spool.close();
  }

  private wake(): void {
    if (this.spool.count > 0) this.running ??= this.drain();
  }

  private async drain(): Promise<void> {
    await new Promise<void>((resolve) => {
      this.stopGathering = resolve;
      setTimeout(resolve, GATHER_MS);
    });
    for (let retryMs = FIRST_RETRY_MS; !this.isClosed && (this.spool.count > 0 || this.fault !== undefined);) {
      try {
        await this.sendNext();
        retryMs = FIRST_RETRY_MS;
      } catch (error) {
        this.noteFailure(error);
        await sleep(retryMs, undefined, { ref: false });
        retryMs = Math.min(LONGEST_RETRY_MS, retryMs * 2);
      }
    }
    this.running = undefined;
    this.release(Infinity, '');
  }

  private nextBatch(): Entry[] {
    this.spool.expire(Date.now());
    let bytes = 0;
    let isOpen = true;
    return this.spool.oldest(({ text }, taken) => {
      isOpen &&= fitsCombo(text) && (bytes += text.length) <= COMBO_BYTES;
      return isOpen || taken.length === 0;
    });
  }

  private async sendNext(): Promise<void> {
    // A stalled server reads every copy when it wakes, so it must answer before it gets another.
    if (this.needsProbe || this.spool.count === 0) await this.send('ping');
    this.needsProbe = false;
    const batch = this.isClosed ? [] : this.nextBatch();
    const [first] = batch;
    if (first && this.attempts.id === first.id && this.attempts.count >= MOST_ATTEMPTS) {
      return this.spool.discard([first], `${this.name} answers, but does not take it`);
    }
    if (first) await this.deliver(first, batch);
    if (this.fault !== undefined) log.info(`${this.name} is back; ${this.spool.count} message(s) still wait`);
    this.fault = undefined;
  }

  private async deliver(first: Entry, batch: readonly Entry[]): Promise<void> {
    const { counts } = this;
    const waitedMs = Math.max(0, Date.now() - first.queuedMs);
    const isMerged = batch.length > 1;
    const message = isMerged
      ? combo(batch.map(({ text }) => text))
      : withDelay(first.text, Math.floor(waitedMs / 1000));
    const reply = await this.send(message).catch((error: unknown) => {
      // Only a connection that was made and then cut can be the fault of the message.
      const isCut = ['ECONNRESET', 'EPIPE', 'ENORECEIPT'].includes(errorCode(error) ?? '');
      if (isCut) this.attempts = { id: first.id, count: this.attempts.id === first.id ? this.attempts.count + 1 : 1 };
      throw error;
    });
    if (this.isClosed) return;
    this.spool.remove(batch);
    counts.sent++;
    counts.timed++;
    counts.waitedMs += waitedMs;
    if (isMerged) [counts.combos, counts.merged] = [counts.combos + 1, counts.merged + batch.length];
    if (this.fault !== undefined) counts.recovered += batch.length + this.spool.count;
    this.release(batch.at(-1)?.id ?? first.id, reply);
  }

  /** The reply belongs to the message `sentId` alone. Earlier ones were merged with it, or dropped. */
  private release(sentId: number, reply: Bytes | undefined): void {
    for (const [id, waiters] of this.waiting) {
      if (id > sentId) return;
      this.waiting.delete(id);
      for (const resolve of waiters) resolve(id === sentId || reply === undefined ? reply : '');
    }
  }

  private noteFailure(error: unknown): void {
    const isUnreached = ['connect', 'getaddrinfo'].includes((error as NodeJS.ErrnoException).syscall ?? '');
    this.counts[isUnreached ? 'unreached' : 'failed']++;
    this.needsProbe ||= !isUnreached;
    if (this.fault === undefined) log.warn(`${this.name} is away, so its messages are spooled: ${errorText(error)}`);
    this.fault = errorText(error);
    this.release(Infinity, undefined);
  }
}
