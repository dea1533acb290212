import { errorText } from '../../process/errors.js';
import { type Bytes, detach } from '../../protocol/bytes.js';
import type { Entry } from './entry.js';
import type { Journal } from './journal.js';
import { type HostOrder, OrderLog } from './order-log.js';
import type { RrdStore } from './store.js';
import type { TroubleLog } from './troubles.js';

/** The samples that wait for one file. */
interface Batch {
  readonly host: Bytes;
  readonly file: Bytes;
  readonly entries: Entry[];
  /** When it joined its queue. */
  sinceMs: number;
  /** The oldest segment of the journal that has one of them. */
  segment: number;
  /** When it first could not be written. */
  failedAtMs?: number;
}

export interface Pace {
  /** Samples that come in a burst share one write. */
  readonly shortestWaitMs: number;
  /** A small site's files stay current. A large site's get several samples with each write, which spares its disks. */
  readonly filesPerSecond: number;
  readonly longestWaitMs: number;
  /** A cache that is fuller than this share is written as fast as the disk allows. */
  readonly hurriesAbove: number;
}

export const USUAL_PACE: Pace = {
  shortestWaitMs: 5000,
  filesPerSecond: 100,
  longestWaitMs: 1_800_000,
  hurriesAbove: 1,
};
const RETRY_MS = 30_000;
const GIVE_UP_MS = 6 * 3_600_000;
/** Reports are taken in between such stretches of writing. */
const SLICE_MS = 40;
const [ENTRY_BYTES, BATCH_BYTES] = [100, 300];

const sizeOf = (entries: readonly Entry[]): number =>
  entries.reduce((sum, { values }) => sum + ENTRY_BYTES + values.length, 0);

/** Holds samples back, journalled, and writes them a file at a time, the oldest first. */
export class RrdCache {
  readonly orders: OrderLog;
  /** Called when it takes a sample while it is empty. */
  onFirst: (() => void) | undefined;
  private readonly hosts = new Map<Bytes, Map<Bytes, Batch>>();
  private readonly waiting = new Set<Batch>();
  private readonly failed = new Set<Batch>();
  private bytes = 0;
  private isInBatch = false;
  /** The files that the pace still allows; below 0 after a write that it allowed only in part. */
  private allowance = 0;

  /** Without a journal nothing is held back, except what could not be written. */
  constructor(
    private readonly store: RrdStore,
    postFolder: string,
    private readonly journal: Journal | undefined,
    private readonly troubles: TroubleLog,
    private readonly mostBytes: number,
    private readonly pace = USUAL_PACE,
  ) {
    const isWritten = store.writtenCheck();
    journal?.replay({
      sample: (host, file, entry, segment) => {
        if (!isWritten(host, file, entry)) this.hold(host, file, [entry], -Infinity, segment);
      },
      drop: (host) => this.forget(host),
      rename: (host, newHost) => this.move(host, newHost),
    });
    this.orders = new OrderLog(postFolder, store.root, (order) => this.follow(order));
  }

  get isEmpty(): boolean {
    return this.hosts.size === 0;
  }

  get heldBytes(): number {
    return this.bytes;
  }

  get isPressed(): boolean {
    return this.bytes > this.mostBytes * this.pace.hurriesAbove && this.waiting.size > 0;
  }

  /** `reportedMs` is the exact time of its message, which says whether it came before a drop or a rename. */
  add(reported: Bytes, file: Bytes, entry: Entry, reportedMs: number, nowMs: number): void {
    // Orders that this worker never heard are older than its batch, and must not meet its samples later.
    if (!this.isInBatch) this.orders.catchUp();
    this.isInBatch = true;
    let host = this.orders.hostNow(reported, reportedMs);
    const isNew = host !== undefined && !this.hosts.get(host)?.has(file) && this.store.isNew(host, file, nowMs);
    // A sample that waits follows an order whenever that is read. One that is written now must know of it first.
    if (isNew || !this.journal) {
      this.orders.catchUp();
      host = this.orders.hostNow(reported, reportedMs);
    }
    if (host === undefined) return;
    const batch = this.hold(host, file, [entry], nowMs, this.journal?.segment ?? 0);
    // A new file is made at once, so that pages and scripts find it.
    const isWritten = (isNew || !this.journal) && batch.failedAtMs === undefined && this.write(batch, nowMs);
    if (!isWritten) this.journal?.sample(host, file, entry);
    this.makeRoom(nowMs);
  }

  /** As `add`, with no look at the disk: even a new file waits its turn. Orders must come in line with the samples. */
  queue(host: Bytes, file: Bytes, entry: Entry, nowMs: number): void {
    this.hold(host, file, [entry], nowMs, this.journal?.segment ?? 0);
    this.journal?.sample(host, file, entry);
    this.makeRoom(nowMs);
  }

  /** Afterwards every sample is in the journal or in its file, or is reported. */
  commit(nowMs: number): void {
    this.isInBatch = false;
    if (!this.writeJournal()) this.writeAll(nowMs, Infinity);
  }

  /** Does the writing of the `elapsedMs` since the last call. */
  writeSome(nowMs: number, elapsedMs: number): void {
    const endMs = performance.now() + SLICE_MS;
    const { filesPerSecond, shortestWaitMs, longestWaitMs } = this.pace;
    this.allowance = Math.min(0, this.allowance) + (filesPerSecond * elapsedMs) / 1000;
    for (const batch of this.waiting) {
      const isDue = this.isPressed || nowMs - batch.sinceMs >= (this.allowance > 0 ? shortestWaitMs : longestWaitMs);
      if (!isDue || performance.now() > endMs) break;
      if (this.allowance > 0) this.allowance--;
      this.write(batch, nowMs);
    }
    for (const batch of this.failed) {
      if (nowMs - batch.sinceMs < RETRY_MS || performance.now() > endMs + SLICE_MS) break;
      this.write(batch, nowMs);
    }
  }

  writeHost(host: Bytes, nowMs: number): void {
    this.orders.catchUp();
    for (const batch of this.hosts.get(host)?.values() ?? []) this.write(batch, nowMs);
  }

  /** Unless it has waited only since after `sinceMs`. */
  writeFile(host: Bytes, file: Bytes, sinceMs: number, nowMs: number): void {
    const batch = this.hosts.get(host)?.get(file);
    if (batch && batch.sinceMs <= sinceMs) this.write(batch, nowMs);
  }

  /** Writes for a moment what has waited since before `sinceMs`. Returns whether that is all done. */
  writeOlder(sinceMs: number, nowMs: number): boolean {
    const endMs = performance.now() + SLICE_MS;
    for (const queue of [this.waiting, this.failed]) {
      for (const batch of queue) {
        if (batch.sinceMs >= sinceMs) continue;
        if (performance.now() > endMs) return false;
        this.write(batch, nowMs);
      }
    }
    return true;
  }

  /** What is left after `budgetMs` stays in the journal. */
  writeAll(nowMs: number, budgetMs: number): void {
    const endMs = performance.now() + budgetMs;
    this.orders.catchUp();
    for (const batch of [...this.waiting, ...this.failed]) if (performance.now() < endMs) this.write(batch, nowMs);
  }

  carryOut(order: HostOrder, moveFiles = (): void => this.store.moveFiles(order)): void {
    this.orders.carryOut(order, moveFiles);
  }

  /** The oldest segment of the journal that a crash would need. */
  firstNeededSegment(): number {
    let first = this.journal?.segment ?? 0;
    for (const queue of [this.waiting, this.failed]) for (const { segment } of queue) first = Math.min(first, segment);
    return first;
  }

  private hold(host: Bytes, file: Bytes, entries: readonly Entry[], nowMs: number, segment: number): Batch {
    if (this.isEmpty) this.onFirst?.();
    let files = this.hosts.get(host);
    // The batches of a host share one copy of its name.
    const name = files?.values().next().value?.host ?? detach(host);
    if (!files) this.hosts.set(name, (files = new Map<Bytes, Batch>()));
    let batch = files.get(file);
    if (!batch) {
      batch = { host: name, file: detach(file), entries: entries.slice(), sinceMs: nowMs, segment };
      files.set(batch.file, batch);
      this.waiting.add(batch);
      this.bytes += BATCH_BYTES;
    } else for (const entry of entries) batch.entries.push(entry);
    batch.segment = Math.min(batch.segment, segment);
    this.bytes += sizeOf(entries);
    return batch;
  }

  private release(batch: Batch): void {
    const files = this.hosts.get(batch.host);
    files?.delete(batch.file);
    if (files?.size === 0) this.hosts.delete(batch.host);
    this.waiting.delete(batch);
    this.failed.delete(batch);
    this.bytes -= BATCH_BYTES + sizeOf(batch.entries);
  }

  private follow({ host, newHost }: HostOrder): void {
    this.store.forgetListing();
    if (newHost === undefined) {
      this.forget(host);
      this.journal?.order('drop', host);
    } else {
      this.move(host, newHost);
      this.journal?.order('rename', host, newHost);
    }
    this.writeJournal();
  }

  private writeJournal(): boolean {
    try {
      this.journal?.write();
      return true;
    } catch (error) {
      this.troubles.note('journal', `cannot write the journal, so samples go to their files: ${errorText(error)}`);
      return false;
    }
  }

  private forget(host: Bytes): void {
    for (const batch of this.hosts.get(host)?.values() ?? []) this.release(batch);
  }

  private move(host: Bytes, newHost: Bytes): void {
    for (const batch of host === newHost ? [] : (this.hosts.get(host)?.values() ?? [])) {
      this.release(batch);
      this.hold(newHost, batch.file, batch.entries, batch.sinceMs, batch.segment).entries.sort(
        (a, b) => a.timeSec - b.timeSec,
      );
    }
  }

  /** A file that fails is reported, and costs no other. */
  private write(batch: Batch, nowMs: number, isLastTry = false): boolean {
    const { host, file, entries } = batch;
    this.orders.catchUp();
    // An order may just have moved or dropped it.
    if (this.hosts.get(host)?.get(file) !== batch) return true;
    try {
      this.store.write(host, file, entries);
      this.release(batch);
      return true;
    } catch (error) {
      this.troubles.note('unwritten', `cannot update ${this.store.pathOf(host, file)}: ${errorText(error)}`);
      this.waiting.delete(batch);
      this.failed.delete(batch);
      this.failed.add(Object.assign(batch, { sinceMs: nowMs, failedAtMs: batch.failedAtMs ?? nowMs }));
      // A file that stays unusable must not keep the journal growing for ever.
      if (isLastTry || nowMs - (batch.failedAtMs ?? nowMs) > GIVE_UP_MS) {
        this.troubles.note('lost', `gave up on ${this.store.pathOf(host, file)}`, entries.length);
        this.release(batch);
      }
      return false;
    }
  }

  private makeRoom(nowMs: number): void {
    while (this.bytes > this.mostBytes && !this.isEmpty) {
      const [batch] = this.waiting.size ? this.waiting : this.failed;
      if (batch) this.write(batch, nowMs, this.waiting.size === 0);
    }
  }
}
