import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { retentionMs } from '../../lib/config/retention.js';
import { setting } from '../../lib/config/settings.js';
import { openEvents } from '../../lib/events/schema.js';
import { EventWriter, type NewEvent } from '../../lib/events/writer.js';
import { errorCode, errorText, UserError } from '../../lib/process/errors.js';
import { stopRequested } from '../../lib/process/lifecycle.js';
import { log } from '../../lib/process/log.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { clearOwnColumn, flagOwnColumn } from '../../lib/protocol/own-column.js';
import { LogSync } from '../../lib/sqlite/log-sync.js';
import { isDamage, isLocked, setAside, type Sqlite } from '../../lib/sqlite/open.js';
import { type ChannelMessage, EXTRAS } from '../transport/message.js';
import { orderIn, timeMsOf } from '../transport/orders.js';
import type { Worker } from '../transport/worker.js';
import type { BbFiles } from './bb-files.js';
import { actIn, changeIn } from './change.js';

const TRIM_EVERY_MS = 3_600_000;
const RETRY_MS = 1000;
/** With a fault that waiting will not cure. Then the worker ends, and the daemon keeps the batch for the next one. */
const PATIENCE_MS = 30_000;
/** SQLite's own wait holds up the whole process, which then cannot hear that it should stop. */
const LOCK_WAIT_MS = 1000;
/** Another's lock is no trouble until it lasts so long. */
const USUAL_LOCK_MS = 30_000;
const WAITING = 'history-wait';

/** Stores one message, or is a run of events that concern the record alone. */
type Step = (() => void) | NewEvent[];

/** A full or read-only disk, no descriptors, or another's lock. To end for that would only get the task paused. */
const isPassing = (error: unknown): boolean =>
  /^(?:SQLITE_(?:FULL|IOERR|READONLY|CANTOPEN|BUSY)|E(?:NOSPC|DQUOT|ROFS|[MN]FILE)$)/.test(errorCode(error) ?? '');

/** SAVESTATUSLOG is TRUE or FALSE, and then the exceptions: `TRUE,!msgs` or `FALSE,conn`. */
function textRule(): (column: Bytes) => boolean {
  const [rule, ...exceptions] = setting('SAVESTATUSLOG').split(',');
  return (column) => (rule === 'FALSE' ? exceptions.includes(column) : !exceptions.includes(`!${column}`));
}

/** Records changes, acks and disables, a batch in each transaction. */
export class HistoryWorker implements Worker {
  readonly columns = [EXTRAS];
  private readonly path = setting('BIGBOARD_HISTORY_DB');
  private readonly logSync = new LogSync(this.path);
  private readonly keptMs = retentionMs();
  private readonly savesText = textRule();
  private readonly timer = setInterval(() => void this.trim(), TRIM_EVERY_MS);
  /** Unset while the file cannot be opened. */
  private record: { database: Sqlite; writer: EventWriter } | undefined;
  private isStopping = false;
  private readonly steps: Step[] = [];

  constructor(private readonly files: BbFiles | undefined) {
    void stopRequested().then(() => (this.isStopping = true));
    try {
      this.open();
    } catch (error) {
      const reason = `cannot open ${this.path}: ${errorText(error)}`;
      if (isDamage(error)) this.startAfresh(error);
      else if (isLocked(error)) log.debug(reason);
      else if (isPassing(error)) this.reportWait(reason);
      else throw new UserError(reason);
    }
    void this.trim();
  }

  handle(message: ChannelMessage): void {
    const order = orderIn(message);
    if (order) {
      const [{ host, column, newName }, timeMs] = [order, timeMsOf(message)];
      this.steps.push(() => {
        const isNews =
          newName === undefined
            ? this.writer.drop(host, column, timeMs)
            : this.writer.rename(host, column, newName, timeMs);
        if (isNews) this.writeFiles((files) => files.follow(order));
      });
    } else if (message.marker === 'stachg') {
      const change = changeIn(message);
      const hasText = this.savesText(change.column);
      const event = hasText ? change : { ...change, text: undefined };
      if (!this.files) return this.queue(event);
      this.steps.push(() => {
        const stored = this.writer.add(event, Date.now());
        if (stored !== 'repeated') this.writeFiles((files) => files.add(change, hasText));
      });
    } else if (message.marker === 'ack' || message.marker === 'enadis') {
      this.queue(actIn(message));
    }
  }

  async commit(): Promise<void> {
    // Files cannot be rolled back, but they can bear their latest message twice. So with them, each is committed alone.
    const most = this.files ? 1 : Infinity;
    const startMs = performance.now();
    let endMs = startMs + PATIENCE_MS;
    while (this.steps.length) {
      try {
        this.writer.inTransaction(() => this.steps.slice(0, most).forEach((step) => this.take(step)));
        this.steps.splice(0, most);
        this.logSync.soon();
        endMs = performance.now() + PATIENCE_MS;
        clearOwnColumn(WAITING, `${this.path} can be written again`);
      } catch (error) {
        const reason = `cannot write ${this.path}: ${errorText(error)}`;
        if (isPassing(error)) endMs = performance.now() + PATIENCE_MS;
        if (performance.now() > endMs || this.isStopping) throw new UserError(reason);
        if (isDamage(error)) this.startAfresh(error);
        else if (isLocked(error) && performance.now() - startMs < USUAL_LOCK_MS) log.debug(reason);
        else this.reportWait(reason);
        await sleep(RETRY_MS);
      }
    }
  }

  close(): void {
    clearInterval(this.timer);
    this.record?.database.close();
  }

  private queue(event: NewEvent): void {
    const last = this.steps.at(-1);
    if (Array.isArray(last)) last.push(event);
    else this.steps.push([event]);
  }

  private take(step: Step): void {
    if (Array.isArray(step)) this.writer.addAll(step, Date.now());
    else step();
  }

  private get writer(): EventWriter {
    return (this.record ?? this.open()).writer;
  }

  private open(): { database: Sqlite; writer: EventWriter } {
    const database = openEvents(this.path, LOCK_WAIT_MS);
    return (this.record = { database, writer: new EventWriter(database) });
  }

  private reportWait(reason: string): void {
    warnThrottled('history', reason);
    flagOwnColumn(WAITING, `The history waits, since it ${reason}`);
  }

  private writeFiles(job: (files: BbFiles) => void): void {
    try {
      if (this.files) job(this.files);
    } catch (error) {
      this.report(`cannot write the history files: ${errorText(error)}`);
    }
  }

  private report(trouble: string): void {
    warnThrottled('history', trouble);
    flagOwnColumn('history', trouble);
  }

  private startAfresh(error: unknown): void {
    this.record?.database.close();
    this.record = undefined;
    this.report(`${this.path} is set aside as ${setAside(this.path)}, and started again: ${errorText(error)}`);
    try {
      this.open();
    } catch {
      // The next batch tries again, and names the reason.
    }
  }

  private async trim(): Promise<void> {
    if (!this.record) return;
    const { database, writer } = this.record;
    let removed = 0;
    try {
      for (const count of this.keptMs < Infinity ? writer.trim(Date.now() - this.keptMs) : []) {
        removed += count;
        await nextTurn();
      }
    } catch (error) {
      if (isLocked(error)) log.info('another program has locked the record, so old events are removed in an hour');
      else if (database.open) this.report(`cannot remove old events: ${errorText(error)}`);
    }
    if (removed) log.info(`removed ${removed} events that were older than BIGBOARD_HISTORY_DAYS`);
  }
}
