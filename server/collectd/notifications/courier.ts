// Notifications on their way to one program or one mailbox.
import { createHash } from 'node:crypto';
import { appendFileSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { setting } from '../../../lib/config/settings.js';
import { errorCode, errorText } from '../../../lib/process/errors.js';
import { log } from '../../../lib/process/log.js';
import type { Bus } from '../plugin.js';
import { type Letter, parseLetter } from './letter.js';

const MOST_WAITING = 10_000;
const OLDEST_MS = 24 * 3600_000;
const FIRST_RETRY_MS = 1000;
const LONGEST_RETRY_MS = 60_000;
const CLOSING_MS = 2000;

/** Trying again would not help, or might do a thing twice. */
export class Undeliverable extends Error {}

export interface Route {
  /** In the plural, for the board: "mails". */
  readonly noun: string;
  readonly destination: string;
  /** Tells it from every other route of the site, and stays the same across a restart. */
  readonly key: string;
  readonly mostAtOnce: number;
  /** Must end soon after `signal`. Any error but an Undeliverable leads to another try. */
  deliver(letter: Letter, signal: AbortSignal): Promise<void>;
}

/** Delivers in order. What is left when it closes, for a reload or a stop, waits in a file for the next start. */
export class Courier {
  delivered = 0;
  private readonly letters: Letter[];
  private readonly rounds = new Set<Promise<void>>();
  private readonly file: string;
  private isClosed = false;
  private readonly closing = new AbortController();
  private readonly abandoning = new AbortController();

  constructor(
    private readonly route: Route,
    private readonly bus: Bus,
  ) {
    const name = createHash('sha256').update(route.key).digest('hex').slice(0, 16);
    this.file = join(setting('XYMONTMP'), `collectd-unsent-${name}.jsonl`);
    this.letters = this.takeLeftovers();
    this.setOut();
  }

  get waiting(): number {
    return this.letters.length + this.rounds.size;
  }

  add(letter: Letter): void {
    // Another plugin may still be taking notifications in.
    if (this.isClosed) return this.keep([letter]);
    if (this.letters.push(letter) > MOST_WAITING) {
      // Each new series with a threshold sends an OKAY, and a flood of those must not push out an alarm.
      const oldestOkay = this.letters.findIndex(({ severity }) => severity === 'OKAY');
      this.letters.splice(Math.max(oldestOkay, 0), 1);
      this.complain('were dropped', `${MOST_WAITING} are waiting`);
    }
    this.setOut();
  }

  async close(): Promise<void> {
    this.closing.abort();
    const timer = setTimeout(() => this.abandoning.abort(), CLOSING_MS);
    await Promise.all(this.rounds);
    clearTimeout(timer);
    this.isClosed = true;
    if (this.letters.length > 0) this.keep(this.letters.splice(0));
  }

  private keep(letters: readonly Letter[]): void {
    try {
      mkdirSync(dirname(this.file), { recursive: true });
      appendFileSync(this.file, letters.map((each) => `${JSON.stringify(each)}\n`).join(''), { mode: 0o640 });
      log.info(`${letters.length} ${this.route.noun} for ${this.route.destination} wait in ${this.file}`);
    } catch (error) {
      this.complain('were dropped', errorText(error), letters.length);
    }
  }

  private complain(what: string, reason: string, count?: number): void {
    this.bus.trouble(`${this.route.noun} ${what}`, `${this.route.destination}: ${reason}`, count);
  }

  private takeLeftovers(): Letter[] {
    try {
      const lines = readFileSync(this.file, 'utf8').split('\n').filter(Boolean);
      rmSync(this.file);
      const letters = lines.flatMap((line) => parseLetter(line) ?? []);
      const damaged = lines.length - letters.length;
      if (damaged > 0) this.complain('were dropped', `${this.file} had damaged lines`, damaged);
      return letters;
    } catch (error) {
      if (errorCode(error) !== 'ENOENT') this.complain('were dropped', `cannot use ${this.file}: ${errorText(error)}`);
      return [];
    }
  }

  private setOut(): void {
    while (this.rounds.size < this.route.mostAtOnce && !this.closing.signal.aborted) {
      const letter = this.letters.shift();
      if (!letter) return;
      const round = this.carry(letter).then(() => {
        this.rounds.delete(round);
        this.setOut();
      });
      this.rounds.add(round);
    }
  }

  private async carry(letter: Letter): Promise<void> {
    const { signal } = this.closing;
    for (let delayMs = FIRST_RETRY_MS; !signal.aborted; delayMs = Math.min(2 * delayMs, LONGEST_RETRY_MS)) {
      if (Date.now() - letter.queuedMs > OLDEST_MS) return this.complain('were dropped', 'one has waited for a day');
      try {
        await this.route.deliver(letter, this.abandoning.signal);
        this.delivered++;
        return;
      } catch (error) {
        if (this.abandoning.signal.aborted) break;
        if (error instanceof Undeliverable) return this.complain('failed', error.message);
        this.complain('were put off', errorText(error));
      }
      await sleep(delayMs, undefined, { signal }).catch(() => undefined);
    }
    const later = this.letters.findIndex(({ queuedMs }) => queuedMs >= letter.queuedMs);
    this.letters.splice(later < 0 ? this.letters.length : later, 0, letter);
  }
}

export function courierFigures(couriers: readonly Courier[], done: string, waiting: string): Record<string, number> {
  return {
    [done]: couriers.reduce((sum, each) => sum + each.delivered, 0),
    [waiting]: couriers.reduce((sum, each) => sum + each.waiting, 0),
  };
}
