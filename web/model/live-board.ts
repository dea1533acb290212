import { CONTROL_KEY, parseMessage } from '../../channels/transport/message.js';
import { openReader } from '../../channels/transport/open-reader.js';
import type { Reader } from '../../channels/transport/reader.js';
import { errorText, UserError } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { sendToDaemon } from '../../lib/protocol/send.js';
import { type Board, type Cell, fetchBoard, type HostCells, PATIENCE_MS } from './cells.js';
import { DirtyHosts } from './dirty-hosts.js';
import type { PageOptions } from './options.js';
import { fetchStatuses, fetchStatusesOf, type Status } from './statuses.js';

export interface CellChange {
  readonly host: Bytes;
  readonly column: Bytes;
  readonly before: Cell | undefined;
  readonly after: Cell | undefined;
}

/** The hosts that look different at the board's new version, and how. Without `hosts`, anything may. */
export interface BoardUpdate {
  readonly hosts: readonly Bytes[] | undefined;
  readonly changes: readonly CellChange[];
}

const NOT_GREEN = 'color=red,yellow,purple,blue';
const MOST_CHANGES = 1000;
const GATHER_MS = 40;
/** How old each part may be. Changes grow old and reasons change with no message to say so. */
const LONGEST_MS = { board: 60_000, boardWithoutChannel: 2000, reasons: 15_000, silence: 900, lag: 250 };

function differences(before: HostCells | undefined, after: HostCells | undefined): CellChange[] {
  const [old, fresh] = [before?.cells ?? [], after?.cells ?? []];
  const isSame = (a: Cell | undefined, b: Cell | undefined): boolean =>
    a?.column === b?.column && a?.color === b?.color && a?.isAcked === b?.isAcked;
  if (old.length === fresh.length && old.every((cell, index) => isSame(cell, fresh[index]))) return [];
  const [was, is] = [old, fresh].map((cells) => new Map(cells.map((cell) => [cell.column, cell])));
  const host = after?.name ?? before?.name ?? '';
  return [...new Set([...old, ...fresh].map(({ column }) => column))]
    .map((column) => ({ host, column, before: was?.get(column), after: is?.get(column) }))
    .filter((change) => !isSame(change.before, change.after));
}

/** The web server's copy of the board. It follows the daemon at once while someone listens, and else when it is asked for. */
export class LiveBoard {
  board: Board = new Map();
  /** Rises by one with each update, and never repeats after a restart. */
  version = Date.now();
  /** Why it cannot be trusted. */
  fault: string | undefined;
  private readonly details = new Map<Bytes, Status[]>();
  private readonly listeners = new Set<(update: BoardUpdate | undefined) => void>();
  private readonly dirty = new DirtyHosts();
  private readonly doneMs = { board: -Infinity, reasons: -Infinity, contact: -Infinity, round: -Infinity };
  private isAttached = false;
  private reader: Reader | undefined;
  private running = Promise.resolve();
  private waiting: Promise<void> | undefined;
  private timer: NodeJS.Timeout | undefined;
  private dueMs = Infinity;
  private lastCostMs = 0;

  /** `hosts` throws while there is no layout to show the board in, which is a fault like any other. */
  constructor(private readonly site: { options(): PageOptions; hosts(): unknown }) {}

  /** Resolves when it is current. Throws if the daemon cannot be asked. */
  async ensure(): Promise<void> {
    if (this.fault !== undefined || performance.now() - this.doneMs.round > LONGEST_MS.lag) await this.catchUp();
    if (this.fault !== undefined) throw new UserError(this.fault);
  }

  /** Of one that is red, yellow, purple or blue. */
  detailOf(host: Bytes, column: Bytes): Status | undefined {
    return this.details.get(host.toLowerCase())?.find((status) => status.column === column);
  }

  /** We have changed these hosts, and the next page must show it. Without them, hosts.cfg has changed. */
  touch(hosts?: readonly Bytes[]): void {
    this.doneMs.round = -Infinity;
    for (const host of hosts ?? [CONTROL_KEY]) this.markDirty(host);
  }

  /** The listener gets no update when only `fault` has changed. Returns how to stop. */
  listen(listener: (update: BoardUpdate | undefined) => void): () => void {
    this.listeners.add(listener);
    this.plan(0);
    return () => this.listeners.delete(listener);
  }

  async close(): Promise<void> {
    this.listeners.clear();
    clearTimeout(this.timer);
    await this.reader?.stop();
  }

  private markDirty(key: Bytes): void {
    this.dirty.add(key);
    // In a storm, most of the time is left for the viewers.
    this.plan(Math.max(GATHER_MS, this.doneMs.contact + 2 * Math.min(this.lastCostMs, 500) - performance.now()));
  }

  private plan(delayMs: number): void {
    if (this.listeners.size === 0 || performance.now() + delayMs >= this.dueMs) return;
    clearTimeout(this.timer);
    this.dueMs = performance.now() + delayMs;
    this.timer = setTimeout(() => {
      this.dueMs = Infinity;
      void this.catchUp();
    }, delayMs);
  }

  private attach(): Reader {
    const setAttached = (isAttached: boolean): void => {
      if (isAttached || this.isAttached) this.markDirty(CONTROL_KEY);
      this.isAttached = isAttached;
    };
    const reader = openReader(
      { name: 'web', channel: 'board', isFleeting: true },
      {
        consume: (messages) => {
          for (const message of messages) this.markDirty(parseMessage(message)?.key ?? CONTROL_KEY);
          return Promise.resolve();
        },
        resync: () => setAttached(true),
        detached: () => setAttached(false),
      },
    );
    reader.run().catch((error: unknown) => log.error(`cannot follow the board channel: ${errorText(error)}`));
    return reader;
  }

  /** One round at a time. All who ask meanwhile share the next. */
  private catchUp(): Promise<void> {
    this.reader ??= this.attach();
    return (this.waiting ??= this.running =
      this.running.then(async () => {
        this.waiting = undefined;
        const [startMs, oldFault] = [performance.now(), this.fault];
        let update: BoardUpdate | undefined;
        try {
          this.doneMs.round = startMs;
          this.site.hosts();
          update = await this.round(startMs);
          this.fault = undefined;
        } catch (error) {
          this.dirty.isAll = true;
          this.fault = error instanceof UserError ? error.message : `the daemon does not answer (${errorText(error)})`;
        }
        if (update) [this.version, this.lastCostMs] = [this.version + 1, performance.now() - startMs];
        if (update ?? this.fault !== oldFault) for (const listener of this.listeners) listener(update);
        this.plan(LONGEST_MS.silence + 100);
      }));
  }

  private async round(nowMs: number): Promise<BoardUpdate | undefined> {
    const { doneMs } = this;
    this.noteEndedAcks();
    const isOld = nowMs - doneMs.board > LONGEST_MS[this.isAttached ? 'board' : 'boardWithoutChannel'];
    const isUnknown = this.dirty.isAll;
    const keys = isUnknown || isOld ? undefined : this.dirty.named;
    const needsAllReasons = !keys || nowMs - doneMs.reasons > LONGEST_MS.reasons;
    if (keys?.length === 0 && !needsAllReasons) {
      if (nowMs - doneMs.contact < LONGEST_MS.silence) return undefined;
      await sendToDaemon('ping', PATIENCE_MS);
      doneMs.contact = performance.now();
      return undefined;
    }
    const named = this.dirty.named;
    this.dirty.clear();
    const { recentgifs } = this.site.options();
    const fresh = keys?.length === 0 ? (new Map() as Board) : await fetchBoard({ recentgifs }, keys, PATIENCE_MS);
    const statuses = await (needsAllReasons ? fetchStatuses(NOT_GREEN) : fetchStatusesOf(keys, NOT_GREEN));
    doneMs.contact = performance.now();
    if (needsAllReasons) doneMs.reasons = nowMs;
    if (!keys) doneMs.board = nowMs;
    this.keepDetails(statuses, needsAllReasons ? undefined : keys);
    const changes = this.keepCells(fresh, keys);
    if (changes.length > MOST_CHANGES) return { hosts: undefined, changes: [] };
    const hosts = [...new Set([...named, ...changes.map(({ host }) => host.toLowerCase())])];
    return isUnknown || hosts.length ? { hosts: isUnknown ? undefined : hosts, changes } : undefined;
  }

  /** No message says that an ack has run out. */
  private noteEndedAcks(): void {
    const nowSec = Date.now() / 1000;
    for (const [key, statuses] of this.details) {
      for (const { column, ackEndSec } of statuses) {
        const hasEnded = ackEndSec > 0 && ackEndSec <= nowSec;
        if (hasEnded && this.board.get(key)?.cells.some((cell) => cell.column === column && cell.isAcked))
          this.markDirty(key);
      }
    }
  }

  private keepDetails(statuses: readonly Status[], keys: readonly Bytes[] | undefined): void {
    if (!keys) this.details.clear();
    for (const key of keys ?? []) this.details.delete(key);
    for (const status of statuses) {
      const key = status.host.toLowerCase();
      if (!this.details.get(key)?.push(status)) this.details.set(key, [status]);
    }
  }

  private keepCells(fresh: Board, keys: readonly Bytes[] | undefined): CellChange[] {
    const changes: CellChange[] = [];
    const isFirst = this.board.size === 0 && !keys;
    for (const key of keys ?? new Set([...this.board.keys(), ...fresh.keys()])) {
      const cells = fresh.get(key);
      if (!isFirst && changes.length <= MOST_CHANGES) changes.push(...differences(this.board.get(key), cells));
      if (cells) this.board.set(key, cells);
      else this.board.delete(key);
    }
    return changes;
  }
}
