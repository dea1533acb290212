import { type ChannelMessage, CONTROL_KEY } from '../../channels/transport/message.js';
import type { Worker } from '../../channels/transport/worker.js';
import { errorText, UserError } from '../../lib/process/errors.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { daemonAddress, sendMessage } from '../../lib/protocol/send.js';
import { fetchBoard } from '../model/cells.js';
import { Layout } from '../model/layout.js';
import { Overview } from '../model/overview.js';
import type { NoProp } from '../model/propagation.js';
import { Publisher } from './publisher.js';
import { Views } from './views.js';

const GATHER_MS = 100;
const PULSE_MS = 3000;
/** Acks run out and hosts enter service with no message to say so. */
const REFRESH_MS = 60_000;
const TRUST_SEC = { worker: 20, once: 900 };
const MOST_NAMED_HOSTS = 100;

async function freshViews(layout: Layout, noProp: NoProp): Promise<Views> {
  const board = await fetchBoard();
  return new Views(new Overview(layout.current(), board, noProp, Date.now() / 1000));
}

export async function generateOnce(folder: string, noProp: NoProp): Promise<void> {
  try {
    const publisher = new Publisher(folder);
    publisher.publishAll(await freshViews(new Layout(), noProp));
    publisher.pulse(TRUST_SEC.once);
  } catch (error) {
    throw new UserError(`cannot make the pages: ${errorText(error)}`);
  }
}

/** Keeps the pages current. A message only names a host to look at again, so any channel will do. */
export class PageWorker implements Worker {
  private readonly publisher: Publisher;
  private readonly layout = new Layout(() => this.resync());
  private readonly timers = [setInterval(() => this.runSoon(), PULSE_MS), setInterval(() => this.resync(), REFRESH_MS)];
  private readonly dirty = new Set<Bytes>();
  private isAllDirty = true;
  private views: Views | undefined;
  private gathering: NodeJS.Timeout | undefined;
  private running = Promise.resolve();

  constructor(
    folder: string,
    private readonly noProp: NoProp,
  ) {
    this.publisher = new Publisher(folder);
    this.runSoon();
  }

  handle({ key }: ChannelMessage): void {
    // No host filter matches the summaries.
    if (key === CONTROL_KEY || key === 'summary' || this.dirty.size >= MOST_NAMED_HOSTS) this.isAllDirty = true;
    else this.dirty.add(key.toLowerCase());
  }

  /** Nothing has to survive a crash: a new worker starts from the whole board. */
  commit(): void {
    this.runSoon();
  }

  resync(): void {
    this.isAllDirty = true;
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
    const keys = [...this.dirty];
    const views = this.isAllDirty ? undefined : this.views;
    this.dirty.clear();
    this.isAllDirty = false;
    try {
      if (!views) this.publisher.publishAll((this.views = await freshViews(this.layout, this.noProp)));
      else if (keys.length) this.publisher.publish(views, views.overview.update(keys, await fetchBoard(keys)));
      else await sendMessage(daemonAddress(), 'ping');
      this.publisher.pulse(TRUST_SEC.worker);
    } catch (error) {
      this.isAllDirty = true;
      this.raiseAlarm(errorText(error));
    }
  }

  private raiseAlarm(reason: string): void {
    warnThrottled('pages', `cannot bring the pages up to date: ${reason}`);
    try {
      this.views ??= new Views(new Overview(this.layout.current(), new Map(), this.noProp, Date.now() / 1000));
      this.publisher.publishAll(this.views, `This page is out of date: ${reason}`);
      this.publisher.pulse(TRUST_SEC.worker);
    } catch {
      // The pulse stops, and open pages raise the alarm themselves.
    }
  }
}
