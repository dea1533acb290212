import { positiveSetting } from '../../lib/config/settings.js';
import { errorText } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import { RrdCache } from './cache.js';
import { Journal } from './journal.js';
import { type Post, takePost } from './post.js';
import { RrdStore } from './store.js';
import type { Troubles } from './troubles.js';

const TICK_MS = 250;
/** Also the time that the system gets to bring written files to the disk, before their segment is removed. */
const SEGMENT_MS = 60_000;

/** Runs the cache and its journal by the clock. */
export class Keeper {
  private readonly timers: NodeJS.Timeout[];
  private neededAtLastTurn = 0;

  private constructor(
    readonly cache: RrdCache,
    private readonly journal: Journal | undefined,
    readonly post: Post,
  ) {
    this.timers = [setInterval(() => this.tick(), TICK_MS), setInterval(() => this.turnSegment(), SEGMENT_MS)];
  }

  static async open(root: string, channel: string, usesCache: boolean, troubles: Troubles): Promise<Keeper> {
    const mostBytes = positiveSetting('BIGBOARD_MAX_RRD_CACHE_MB') * 1024 * 1024;
    // No request is served before the cache exists: nothing is awaited in between.
    const post = await takePost(channel, root, (host) => keeper.cache.writeHost(host, performance.now()));
    const store = new RrdStore(root, troubles);
    const open = (journal?: Journal): Keeper =>
      new Keeper(new RrdCache(store, post.folder, journal, troubles, mostBytes), journal, post);
    // What an earlier run with a cache left must be written before anything newer.
    if (!usesCache) open(new Journal(post.folder)).finish(Infinity);
    const keeper = open(usesCache ? new Journal(post.folder) : undefined);
    return keeper;
  }

  close(budgetMs: number): void {
    this.finish(budgetMs);
    this.post.close();
  }

  private finish(budgetMs: number): void {
    this.timers.forEach(clearInterval);
    this.cache.commit(performance.now());
    this.cache.writeAll(performance.now(), budgetMs);
    this.journal?.startSegment();
    this.journal?.removeBefore(this.cache.firstNeededSegment());
    if (!this.cache.isEmpty)
      log.warn(`some samples are not yet written${this.journal ? ', and wait in the journal' : ''}`);
  }

  private tick(): void {
    this.cache.commit(performance.now());
    this.journal?.sync();
    this.cache.writeSome(performance.now(), TICK_MS);
  }

  private turnSegment(): void {
    this.cache.commit(performance.now());
    this.journal?.startSegment();
    try {
      this.journal?.removeBefore(this.neededAtLastTurn);
    } catch (error) {
      log.warn(`cannot trim the journal: ${errorText(error)}`);
    }
    this.neededAtLastTurn = this.cache.firstNeededSegment();
  }
}
