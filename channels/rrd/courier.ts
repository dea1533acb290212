import { renameSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { namesIn } from '../../lib/files/folders.js';
import { type Shard, shardOf } from '../../lib/hosts/shard.js';
import { errorText } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import type { RrdCache } from '../../lib/rrd/cache/cache.js';
import type { HostOrder } from '../../lib/rrd/cache/order-log.js';
import { postsFor, rootTag, takePostNamed } from '../../lib/rrd/cache/post.js';
import type { RrdStore } from '../../lib/rrd/cache/store.js';
import { listFiles, removeFiles } from '../../lib/rrd/listing.js';
import {
  labelOfAlias,
  type Parcel,
  parcelAlias,
  parcelFolder,
  parcelsIn,
  transitFolder,
} from '../../lib/rrd/moving/parcels.js';
import { unpack } from '../../lib/rrd/moving/unpack.js';
import { flushHosts } from '../../lib/rrd/writers.js';
import type { Troubles } from './troubles.js';

/** Takes a parcel to another shard, or leaves it if that shard reads this folder too. */
export type Dispatch = (parcel: Parcel, to: Shard) => Promise<void>;

const TICK_MS = 500;
/** A restart of the other side is no trouble. */
const OVERDUE_MS = 60_000;
/** By then its sender has given up. */
const DRAFT_MS = 3_600_000;

/** Carries out one shard's part of drops and renames, sends the parcels that they leave, and unpacks those that come. */
export class Courier {
  /** The time of the last message on the worker's channel. */
  heardMs = 0;
  private readonly timer = setInterval(() => this.tick(), TICK_MS);
  private round: Promise<void> | undefined;
  private isClosed = false;
  /** Since when each parcel lies here, and why. */
  private waiting = new Map<string, { sinceMs: number; reason: string }>();

  constructor(
    private readonly store: RrdStore,
    private readonly cache: RrdCache,
    private readonly shard: Shard,
    private readonly troubles: Troubles,
    private readonly dispatch: Dispatch | undefined,
  ) {}

  /** The new name, or if that is another shard's a parcel for it. */
  destinationOf({ timeMs, newHost }: HostOrder): Bytes | undefined {
    return newHost === undefined || this.isMine(newHost) ? newHost : parcelAlias(timeMs, newHost);
  }

  /** Only the shard that has a host moves its files, so shards can share a folder and each go at its own pace. */
  carryOut(order: HostOrder): void {
    const { host, newHost } = order;
    if (this.isMine(host)) return this.cache.carryOut({ ...order, newHost: this.destinationOf(order) });
    const { count } = this.shard;
    const isShared = postsFor(this.store.root).some(
      ({ shard }) => shard.count === count && shard.number === shardOf(host, count),
    );
    // A drop also takes what is left here from before a change of shards.
    this.cache.carryOut(order, newHost === undefined && !isShared ? undefined : () => undefined);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    clearInterval(this.timer);
    await this.round;
  }

  private isMine(host: Bytes): boolean {
    return shardOf(host, this.shard.count) === this.shard.number;
  }

  private tick(): void {
    this.round ??= this.makeRound()
      .catch((error: unknown) => this.troubles.note('moving', errorText(error)))
      .finally(() => (this.round = undefined));
  }

  private async makeRound(): Promise<void> {
    const { root } = this.store;
    if (namesIn(transitFolder(root)).length === 0) return;
    // Of a shard's workers, one at a time.
    const lock = await takePostNamed(`.courier-${rootTag(root)}-${this.shard.number}`, () => undefined);
    if (!lock) return;
    try {
      this.removeOldDrafts();
      const [before, unreachable] = [this.waiting, new Map<number, string>()];
      this.waiting = new Map();
      for (const parcel of parcelsIn(root)) {
        if (this.isClosed) return;
        const number = shardOf(parcel.host, this.shard.count);
        const startMs = performance.now();
        const reason =
          unreachable.get(number) ??
          (await this.forward(parcel, number).catch((error: unknown) => {
            // A shard that is away costs one wait a round.
            if (performance.now() - startMs > TICK_MS) unreachable.set(number, errorText(error));
            return errorText(error);
          }));
        this.waiting.set(parcel.folder, { sinceMs: before.get(parcel.folder)?.sinceMs ?? performance.now(), reason });
      }
      this.reportOverdue();
    } finally {
      lock.close();
    }
  }

  /** Returns why the parcel is still here, in case it is. */
  private async forward(parcel: Parcel, number: number): Promise<string> {
    const { count } = this.shard;
    if (parcel.kind === 'open') {
      // What a worker that lags writes after this makes another parcel.
      await flushHosts([parcelAlias(parcel.asOfMs, parcel.host)]);
      renameSync(parcel.folder, parcelFolder(this.store.root, { ...parcel, kind: 'renamed' }));
      await flushHosts([]);
    } else if (number === this.shard.number) await this.takeIn(parcel);
    else await this.dispatch?.(parcel, { number, count });
    return `shard ${number}/${count} has not taken it${this.dispatch ? '' : ', and without NATS must share this folder'}`;
  }

  private async takeIn(parcel: Parcel): Promise<void> {
    const { asOfMs, folder } = parcel;
    // An earlier drop or rename, yet to come on the channel, must not hit these files.
    if (parcel.kind === 'renamed' && Math.max(this.heardMs, this.cache.orders.latestMs()) < asOfMs) return;
    const nameNow = (): Bytes | undefined => this.cache.orders.nameSince(parcel.host, asOfMs);
    const host = nameNow();
    if (host === undefined) return rmSync(folder, { recursive: true });
    const onward = labelOfAlias(host);
    if (onward) return renameSync(folder, parcelFolder(this.store.root, { ...onward, kind: 'renamed' }));
    await unpack(folder, this.store.folderOf(host));
    if (nameNow() !== host) return;
    removeFiles(
      folder,
      listFiles(folder).map(({ name }) => name),
    );
    log.debug(`took in the files of ${decodeText(host)}`);
  }

  private reportOverdue(): void {
    const overdue = [...this.waiting].filter(([, { sinceMs }]) => performance.now() - sinceMs > OVERDUE_MS);
    for (const [folder, entry] of overdue) {
      this.troubles.note('moving', `${folder} waits: ${entry.reason}`);
      entry.sinceMs = performance.now();
    }
  }

  private removeOldDrafts(): void {
    const folder = transitFolder(this.store.root);
    for (const name of namesIn(folder).filter((each) => each.startsWith('draft-'))) {
      const changedMs = statSync(join(folder, name), { throwIfNoEntry: false })?.mtimeMs ?? Infinity;
      if (Date.now() - changedMs > DRAFT_MS) rmSync(join(folder, name), { recursive: true, force: true });
    }
  }
}
