import { positiveSetting } from '../../config/settings.js';
import { errorText } from '../../process/errors.js';
import { log } from '../../process/log.js';
import { type Pace, RrdCache } from './cache.js';
import { Journal } from './journal.js';
import { type Post, takePost, takePostNamed } from './post.js';
import type { RrdStore } from './store.js';

const TICK_MS = 250;
/** While the cache is empty. */
const IDLE_TICK_MS = 5000;
/** Also the time that the system gets to bring written files to the disk, before their segment is removed. */
const SEGMENT_MS = 60_000;

interface KeeperOptions {
  readonly usesCache?: boolean;
  readonly mostMegabytes?: number;
  readonly pace?: Pace;
}

/** Runs the cache and its journal by the clock. */
export class Keeper {
  private readonly turning = setInterval(() => this.turnSegment(), SEGMENT_MS);
  private ticking: NodeJS.Timeout | undefined;
  private tickMs = 0;
  private neededAtLastTurn = 0;
  private nextSlice: NodeJS.Immediate | undefined;

  private constructor(
    readonly cache: RrdCache,
    private readonly journal: Journal | undefined,
    readonly post: Post,
  ) {
    this.tickEvery(TICK_MS);
    cache.onFirst = () => this.tickEvery(TICK_MS);
  }

  static async open(store: RrdStore, channel: string, options: KeeperOptions = {}): Promise<Keeper> {
    const { usesCache = true, mostMegabytes = positiveSetting('BIGBOARD_MAX_RRD_CACHE_MB'), pace } = options;
    const mostBytes = mostMegabytes * 1024 * 1024;
    // No request is served before the cache exists: nothing is awaited in between.
    const post = await takePost(channel, store.root, (host) => keeper.cache.writeHost(host, performance.now()));
    const open = (journal?: Journal): Keeper =>
      new Keeper(new RrdCache(store, post.folder, journal, store.troubles, mostBytes, pace), journal, post);
    // What an earlier run with a cache left must be written before anything newer.
    if (!usesCache) open(new Journal(post.folder)).finish(Infinity);
    const keeper = open(usesCache ? new Journal(post.folder) : undefined);
    return keeper;
  }

  /** The post of a worker that has stopped, with its journal. Nothing, if it is running. */
  static async takeOver(store: RrdStore, name: string): Promise<Keeper | undefined> {
    const post = await takePostNamed(name, (host) => cache.writeHost(host, performance.now()));
    if (!post) return undefined;
    const journal = new Journal(post.folder);
    const cache: RrdCache = new RrdCache(store, post.folder, journal, store.troubles, Infinity);
    return new Keeper(cache, journal, post);
  }

  close(budgetMs: number): void {
    this.finish(budgetMs);
    this.post.close();
  }

  private finish(budgetMs: number): void {
    this.cache.onFirst = undefined;
    [this.turning, this.ticking].forEach(clearInterval);
    clearImmediate(this.nextSlice);
    this.cache.commit(performance.now());
    this.cache.writeAll(performance.now(), budgetMs);
    this.journal?.startSegment();
    this.journal?.removeBefore(this.cache.firstNeededSegment());
    if (!this.cache.isEmpty)
      log.warn(`some samples are not yet written${this.journal ? ', and wait in the journal' : ''}`);
  }

  private tickEvery(ms: number): void {
    if (ms === this.tickMs) return;
    clearInterval(this.ticking);
    [this.ticking, this.tickMs] = [setInterval(() => this.tick(), ms), ms];
  }

  private tick(): void {
    this.cache.commit(performance.now());
    this.journal?.sync();
    this.cache.writeSome(performance.now(), TICK_MS);
    if (!this.nextSlice) this.hurry();
    if (this.cache.isEmpty) this.tickEvery(IDLE_TICK_MS);
  }

  private hurry(): void {
    const writeMore = (): void => {
      this.cache.writeSome(performance.now(), 0);
      this.hurry();
    };
    this.nextSlice = this.cache.isPressed ? setImmediate(writeMore) : undefined;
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
