import { setTimeout as sleep } from 'node:timers/promises';
import type { ChannelMessage } from '../../channels/transport/message.js';
import type { Worker } from '../../channels/transport/worker.js';
import { errorText, UserError } from '../../lib/process/errors.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { sendToDaemon } from '../../lib/protocol/send.js';
import { clockSec } from '../../lib/time/clock.js';
import { type Board, fetchBoard } from '../model/cells.js';
import { DirtyHosts } from '../model/dirty-hosts.js';
import { Layout } from '../model/layout.js';
import { Overview } from '../model/overview.js';
import { Edition, fetchReasons, type GeneratorOptions } from './edition.js';
import { reportRun } from './own-status.js';
import { Publisher } from './publisher.js';
import { SummarySender } from './summaries.js';

const GATHER_MS = 100;
const PULSE_MS = 3000;
/** Acks run out and hosts enter service with no message to say so. */
const REFRESH_MS = 60_000;
const TRUST_SEC = { worker: 20, once: 900 };

/** One folder of pages, and what is sent to others along with them. */
class Press {
  private edition: Edition | undefined;
  private readonly publisher: Publisher;
  private readonly summaries = new SummarySender();
  private reportedMs = -Infinity;

  constructor(
    folder: string,
    private readonly options: GeneratorOptions,
    private readonly layout: Layout,
    private readonly trustSec: number,
  ) {
    this.publisher = new Publisher(folder);
  }

  /** Without `named`, for all hosts. Returns the sending of the summaries, which pages need not wait for. */
  async run(named?: readonly Bytes[]): Promise<{ sending: Promise<void> }> {
    const keys = this.publisher.forgetIfOverwritten() ? undefined : named;
    const { options } = this;
    const startMs = performance.now();
    const edition = (keys && this.edition) ?? this.newEdition(await this.fetchWholeBoard());
    const { overview } = edition;
    if (!keys) edition.publish(await fetchReasons(options));
    else if (keys.length) {
      const touched = overview.update(keys, await fetchBoard(options, keys));
      edition.publish(await fetchReasons(options), touched);
    } else await sendToDaemon('ping');
    this.pulse();
    if (options.report !== undefined && !keys && startMs - this.reportedMs >= REFRESH_MS / 2) {
      this.reportedMs = startMs;
      await reportRun(overview, options.report, (performance.now() - startMs) / 1000);
    }
    return { sending: this.summaries.send(overview, clockSec()) };
  }

  raiseAlarm(alarm: string): void {
    (this.edition ?? this.newEdition(new Map())).publish([], undefined, alarm);
    this.pulse();
  }

  /** hosts.cfg is read while the daemon works on its answer. The pause lets the question go out. */
  private async fetchWholeBoard(): Promise<Board> {
    const [board] = await Promise.all([fetchBoard(this.options), sleep(1).then(() => this.layout.current())]);
    return board;
  }

  private pulse(): void {
    this.publisher.pulse(this.trustSec, this.options['no-pages'] ?? this.options['no-nongreen']);
  }

  private newEdition(board: Board): Edition {
    const { options } = this;
    const overview = new Overview(this.layout.current(options.pageset), board, options, Date.now() / 1000);
    return (this.edition = new Edition(overview, options, this.publisher));
  }
}

export async function generateOnce(folder: string, options: GeneratorOptions): Promise<void> {
  try {
    const { sending } = await new Press(folder, options, new Layout(), TRUST_SEC.once).run();
    await sending;
  } catch (error) {
    throw new UserError(`cannot make the pages: ${errorText(error)}`);
  }
}

/** Keeps the pages current. A message only names a host to look at again, so any channel will do. */
export class PageWorker implements Worker {
  private readonly press: Press;
  private readonly layout = new Layout(() => this.resync());
  private readonly timers = [setInterval(() => this.runSoon(), PULSE_MS), setInterval(() => this.resync(), REFRESH_MS)];
  private readonly dirty = new DirtyHosts();
  private gathering: NodeJS.Timeout | undefined;
  private running = Promise.resolve();

  constructor(folder: string, options: GeneratorOptions) {
    this.press = new Press(folder, options, this.layout, TRUST_SEC.worker);
    this.runSoon();
  }

  handle({ key }: ChannelMessage): void {
    this.dirty.add(key);
  }

  /** Nothing has to survive a crash: a new worker starts from the whole board. */
  commit(): void {
    this.runSoon();
  }

  resync(): void {
    this.dirty.isAll = true;
    this.runSoon();
  }

  async close(): Promise<void> {
    for (const timer of [...this.timers, this.gathering]) clearTimeout(timer);
    await this.running.then(() => this.run());
    await this.layout.close();
  }

  private runSoon(): void {
    this.gathering ??= setTimeout(() => {
      this.running = this.running.then(() => {
        this.gathering = undefined;
        return this.run();
      });
    }, GATHER_MS);
  }

  private async run(): Promise<void> {
    const keys = this.dirty.isAll ? undefined : this.dirty.named;
    this.dirty.clear();
    try {
      await this.press.run(keys);
    } catch (error) {
      this.dirty.isAll = true;
      warnThrottled('pages', `cannot bring the pages up to date: ${errorText(error)}`);
      try {
        this.press.raiseAlarm(`This page is out of date: ${errorText(error)}`);
      } catch {
        // The pulse stops, and open pages raise the alarm themselves.
      }
    }
  }
}
