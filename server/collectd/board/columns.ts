import { type Bytes, decodeText, detach } from '../../../lib/protocol/bytes.js';
import type { CachedSeries } from '../cache.js';
import { formatIdentifier, shownIdentifier } from '../identifier.js';
import { type Identifier, type Metadata, type Notification, RANKS, type Severity } from '../model.js';
import { isFromThreshold } from '../thresholds/wording.js';
import type { Troubles } from '../troubles.js';
import { Column, type Notice, severityOf } from './column.js';
import { Hold } from './hold.js';
import { asideName } from './names.js';
import { statusMessage } from './status-text.js';

/** Values alone are no news: they are posted at this pace, the oldest first, and after a minute whatever the pace. */
const REFRESH = { soonestSec: 2, latestSec: 60, perSecond: 200 };
const MOST_NOTICES = { perColumn: 100, columns: 100_000 };
const LONGEST_NOTICE = 2000;
/** An entry is a column, or a series that it awaits. */
const SILENT_KEPT = { sec: 86_400, entries: 200_000 };

interface ColumnOptions {
  readonly nameOf: (plugin: Bytes) => Bytes | undefined;
  readonly noticeSec: number;
  readonly troubles: Troubles;
  /** The wall clock. */
  readonly nowSec: () => number;
}

export interface SavedColumn {
  readonly hasValues: boolean;
  /** The board may lack these. */
  readonly isUntold?: true | undefined;
  readonly notices: readonly Notice[];
}

const keyOf = (host: Bytes, column: Bytes): Bytes => `${host} ${column}`.toLowerCase();

/** Turns series and notifications into statuses, and decides when each is due. It does no I/O. */
export class Columns {
  /** After how many of its intervals a series is missing. */
  timeout = 2;
  /** Rises with each change to what `save` gives. */
  noticeChanges = 0;
  private readonly columns = new Map<Bytes, Column>();
  private readonly urgent = new Set<Column>();
  private readonly stale = new Set<Column>();
  /** Those with something that time may end: notices, and lost or awaited series. */
  private readonly restless = new Set<Column>();
  /** Those whose values have stopped, the oldest first, each with its number of entries. */
  private readonly silent = new Map<Column, number>();
  private silentEntries = 0;
  private readonly troubledAtStart = new Map<Bytes, Severity>();
  /** Those whose last notice has ended, until the board has heard so. No values would ever turn them green. */
  private readonly cleared = new Map<Bytes, { column: Column; id: Identifier }>();
  /** Those with a notice that the daemon may not have yet. */
  private readonly untold = new Set<Column>();
  private takenSec = -Infinity;

  constructor(private readonly options: ColumnOptions) {}

  get size(): number {
    return this.columns.size;
  }

  /** What the board showed before the start. */
  recall(host: Bytes, column: Bytes, severity: Severity): void {
    const name = column.startsWith(asideName('')) ? column.slice(asideName('').length) : column;
    const key = keyOf(host, name);
    const restored = this.columns.get(key);
    // One that has only notices has nothing to wait for.
    if (!restored || this.silent.has(restored)) this.troubledAtStart.set(key, severity);
  }

  show(series: CachedSeries, meta: Metadata | undefined): void {
    const column = series.column === undefined ? this.admit(series, meta) : series.column;
    if (!column) return;
    column.isAlive = true;
    if (column.see(series)) this.noteChange(column);
    if (column.isStale) return;
    column.isStale = true;
    this.stale.add(column);
  }

  lose(series: CachedSeries, isFailure: boolean): void {
    const { column } = series;
    if (!column) return;
    const { name, id, timeSec, intervalSec } = series;
    column.lost.set(name, series);
    // If the agent has stopped, its series of this interval will all have expired by then. Slower ones may take days.
    const dueSec = this.options.nowSec() + (this.timeout + 1) * intervalSec;
    if (isFailure) column.awaited.set(name, { id, lastSec: timeSec, intervalSec, dueSec });
    column.isAlive = false;
    this.restless.add(column);
  }

  hear({ id, severity, message }: Notification): void {
    const atSec = this.options.nowSec();
    const text = message.slice(0, LONGEST_NOTICE);
    if (!isFromThreshold(text)) {
      this.put({ kind: 'notification', id, severity, text, atSec, untilSec: atSec + this.options.noticeSec });
    } else if (severity !== 'OKAY') this.put({ kind: 'notification', id, severity, text, atSec });
    else {
      const column = this.columnOf(id, false);
      if (column) this.removeNotice(column, `notification ${formatIdentifier(id)}`);
    }
  }

  showCondition(id: Identifier, severity: Severity, text: Bytes, validSec: number): void {
    const atSec = this.options.nowSec();
    this.put({
      kind: 'condition',
      id,
      severity,
      text: text.slice(0, LONGEST_NOTICE),
      atSec,
      untilSec: atSec + validSec,
    });
  }

  /** An operator has dropped a host, or one column of it. What still comes starts afresh. */
  forget(host: Bytes, name: Bytes | undefined): void {
    for (const column of [...this.columns.values(), ...[...this.cleared.values()].map((each) => each.column)]) {
      const names = name === undefined ? [] : [column.name, asideName(column.name)];
      const isMeant = name === undefined || names.some((each) => each.toLowerCase() === name.toLowerCase());
      if (!isMeant || column.host.toLowerCase() !== host.toLowerCase()) continue;
      this.remove(column);
      if (this.cleared.delete(column.key)) this.noticeChanges++;
    }
  }

  /** The statuses that are due now. */
  take(): Bytes[] {
    const nowSec = this.options.nowSec();
    const messages: Bytes[] = [];
    for (const column of this.restless) this.review(column, nowSec);
    for (const column of this.urgent) this.post(column, nowSec, messages);
    let allowance = REFRESH.perSecond * Math.min(1, Math.abs(nowSec - this.takenSec));
    this.takenSec = nowSec;
    for (const column of this.stale) {
      if (Math.abs(nowSec - column.postedSec) < (allowance > 0 ? REFRESH.soonestSec : REFRESH.latestSec)) continue;
      allowance--;
      this.post(column, nowSec, messages);
    }
    this.forgetSilent(nowSec);
    return messages;
  }

  /** The daemon has all that `take` gave. */
  noteDelivered(): void {
    for (const column of this.untold) {
      const isWaiting = this.urgent.has(column) || (!column.hasValues && this.stale.has(column));
      if (!isWaiting && this.untold.delete(column)) this.noticeChanges++;
    }
    for (const [key, { column }] of this.cleared) {
      if (!this.urgent.has(column) && this.cleared.delete(key)) this.noticeChanges++;
    }
  }

  /** All that the values will not tell again after a restart. */
  save(): SavedColumn[] {
    const troubled = [...this.restless].flatMap((column) => {
      const { notices, hasValues } = column;
      const kept = [...notices.values()].filter(({ kind }) => kind !== 'condition');
      return kept.length ? { hasValues, isUntold: this.untold.has(column) || undefined, notices: kept } : [];
    });
    // A notice that has run out has its column posted at once.
    const cleared = [...this.cleared.values()].map(({ id }): SavedColumn => ({
      hasValues: false,
      isUntold: true,
      notices: [{ kind: 'notification', id, severity: 'OKAY', text: '', atSec: 0, untilSec: 0 }],
    }));
    return [...troubled, ...cleared];
  }

  /** It posts only what the board may lack, and what no values will bring there. */
  restore(saved: readonly SavedColumn[]): void {
    for (const { hasValues, isUntold, notices } of saved) {
      for (const notice of notices) {
        const column = this.put(notice);
        if (!column || (isUntold && !hasValues)) continue;
        if (hasValues) {
          this.silence(column, this.options.nowSec());
          column.hold = new Hold('OKAY', this.options.nowSec());
        }
        column.peak = undefined;
        this.urgent.delete(column);
        this.untold.delete(column);
      }
    }
  }

  private columnOf({ host: given, plugin }: Identifier, creates: boolean): Column | undefined {
    const name = this.options.nameOf(plugin);
    if (name === undefined) return undefined;
    const host = given.replace(/[^\w:.\x80-\xff-]/g, '_');
    const key = keyOf(host, name);
    if (creates && this.cleared.delete(key)) this.noticeChanges++;
    if (creates && !this.columns.has(key)) this.columns.set(key, new Column(key, detach(host), name));
    return this.columns.get(key);
  }

  private admit(series: CachedSeries, meta: Metadata | undefined): Column | null {
    const column = (series.column = this.columnOf(series.id, true) ?? null);
    if (!column) return null;
    const nowSec = this.options.nowSec();
    const before = column.lost.get(series.name);
    const wasSilent = this.wake(column, nowSec);
    const earlier =
      this.troubledAtStart.get(column.key) ??
      (before ? severityOf(before) : wasSilent ? column.severityBeforeSilence : 'OKAY');
    this.troubledAtStart.delete(column.key);
    if (
      wasSilent ||
      RANKS[earlier] > RANKS[column.hold?.severity ?? 'OKAY'] ||
      (column.hold && column.series.size === 0)
    )
      column.hold = new Hold(earlier, nowSec, series.intervalSec);
    column.hold?.include(series, nowSec);
    const sender = meta?.['network:ip_address'];
    if (typeof sender === 'string' && /^[\da-f.:]+$/i.test(sender)) column.sender = sender;
    if (before) column.remove(before);
    column.lost.delete(series.name);
    column.awaited.delete(series.name);
    column.see(series);
    this.removeNotice(column, `missing ${series.name}`);
    this.noteChange(column);
    return column;
  }

  private noteChange(column: Column): void {
    const { severity, peak, posted } = column;
    if (severity === posted) return;
    this.urgent.add(column);
    if (RANKS[severity] > RANKS[peak?.severity ?? posted ?? 'OKAY'])
      column.peak = { severity, text: statusMessage(column, this.timeout, this.options.nowSec()) };
  }

  private put(notice: Notice): Column | undefined {
    const column = this.columnOf(notice.id, this.restless.size < MOST_NOTICES.columns);
    if (!column) {
      if (this.options.nameOf(notice.id.plugin)) this.noteDropped(notice);
      return undefined;
    }
    const { notices } = column;
    const key = `${notice.kind} ${formatIdentifier(notice.id)}`;
    const before = notices.get(key);
    notices.delete(key);
    // The copy lets go of the packet that its texts were cut from.
    notices.set(key, structuredClone(notice));
    if (notices.size > MOST_NOTICES.perColumn) {
      const [oldestKey, oldest] = [...notices].reduce((a, b) => (RANKS[b[1].severity] < RANKS[a[1].severity] ? b : a));
      notices.delete(oldestKey);
      this.noteDropped(oldest);
    }
    if (notice.kind === 'condition') this.wake(column, notice.atSec);
    else {
      this.noticeChanges++;
      this.untold.add(column);
      // It has come before the first values, so it is not the whole story.
      const earlier = this.troubledAtStart.get(column.key);
      if (earlier && earlier !== column.hold?.severity) column.hold = new Hold(earlier, this.options.nowSec());
    }
    this.restless.add(column);
    (before?.severity === notice.severity ? this.stale : this.urgent).add(column);
    this.noteChange(column);
    return column;
  }

  private noteDropped({ id }: Notice): void {
    this.options.troubles.note('notices found no room on the board', shownIdentifier(id));
  }

  private removeNotice(column: Column, key: Bytes): void {
    const notice = column.notices.get(key);
    if (!notice) return;
    column.notices.delete(key);
    if (!column.hasValues && column.notices.size === 0 && notice.kind === 'notification')
      this.cleared.set(column.key, { column, id: notice.id });
    this.noticeChanges++;
    this.untold.add(column);
    this.urgent.add(column);
  }

  private review(column: Column, nowSec: number): void {
    const { lost, awaited, series, notices } = column;
    for (const [key, { kind, untilSec = Infinity }] of notices) {
      if (untilSec > nowSec) continue;
      this.removeNotice(column, key);
      if (kind === 'condition' && series.size === lost.size) this.silence(column, nowSec);
    }
    const hasCondition = [...notices.values()].some(({ kind }) => kind === 'condition');
    if (lost.size > 0 && !column.isAlive && lost.size === series.size && !hasCondition) {
      this.silence(column, nowSec);
      this.urgent.add(column);
    } else if (column.isAlive || lost.size === series.size) this.settleLosses(column);
    const isAwaiting = awaited.size > 0 && !this.silent.has(column);
    if (isAwaiting) for (const [name, { dueSec }] of awaited) if (dueSec <= nowSec) this.showMissing(column, name);
    if (lost.size + notices.size === 0 && !isAwaiting) this.restless.delete(column);
  }

  /** The agent is alive, so these series alone are gone. */
  private settleLosses(column: Column): void {
    for (const [name, series] of column.lost) {
      column.remove(series);
      this.urgent.add(column);
      this.showMissing(column, name);
    }
    column.lost.clear();
  }

  private showMissing(column: Column, name: Bytes): void {
    const series = column.awaited.get(name);
    column.awaited.delete(name);
    if (series) this.put({ kind: 'missing', id: series.id, severity: 'FAILURE', text: '', atSec: series.lastSec });
  }

  private silence(column: Column, nowSec: number): void {
    if (this.silent.has(column)) return;
    column.silentSinceSec = nowSec;
    column.severityBeforeSilence = column.hold?.severity ?? column.severityOfSeries;
    this.silent.set(column, 1 + column.awaited.size);
    this.silentEntries += 1 + column.awaited.size;
  }

  /** Returns whether it was silent. */
  private wake(column: Column, nowSec: number): boolean {
    if (!this.leaveSilent(column)) return false;
    column.silentSinceSec = column.posted = undefined;
    for (const each of column.awaited.values()) each.dueSec = nowSec + this.timeout * each.intervalSec;
    this.restless.add(column);
    return true;
  }

  private leaveSilent(column: Column): boolean {
    this.silentEntries -= this.silent.get(column) ?? 0;
    return this.silent.delete(column);
  }

  private forgetSilent(nowSec: number): void {
    for (const column of this.silent.keys()) {
      if (nowSec - (column.silentSinceSec ?? nowSec) <= SILENT_KEPT.sec) {
        if (this.silentEntries <= SILENT_KEPT.entries) return;
        this.options.troubles.note('purple columns were forgotten early', decodeText(column.key));
      }
      this.remove(column);
    }
  }

  private post(column: Column, nowSec: number, messages: Bytes[]): void {
    if (column.hold?.keepsBack(column, nowSec)) return;
    const { peak, severity } = column;
    if (peak && RANKS[peak.severity] > RANKS[severity]) messages.push(peak.text);
    messages.push(statusMessage(column, this.timeout, nowSec));
    column.posted = severity;
    column.postedSec = nowSec;
    column.peak = column.hold = undefined;
    column.isStale = false;
    this.troubledAtStart.delete(column.key);
    this.urgent.delete(column);
    this.stale.delete(column);
    if (column.silentSinceSec !== undefined) {
      for (const series of column.lost.values()) column.remove(series);
      column.lost.clear();
    } else if (column.series.size + column.notices.size === 0) this.remove(column);
  }

  private remove(column: Column): void {
    for (const series of column.series.keys()) series.column = undefined;
    if (column.notices.size) this.noticeChanges++;
    this.columns.delete(column.key);
    this.leaveSilent(column);
    for (const set of [this.urgent, this.stale, this.restless, this.untold]) set.delete(column);
  }
}
