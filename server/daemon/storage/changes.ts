import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { ScheduledCommand } from '../state/schedule.js';
import type { Status } from '../state/status.js';
import { dropRecord, taskRecord, unscheduleRecord } from './records.js';

/** So many are written at once, while the processor's cache still has them and the pause is short. */
const PROMPT_STATUSES = 1000;

export interface ChangeListener {
  noteStatus(status: Status): void;
  noteRecord(record: Bytes): void;
}

/** What the journal has yet to write. Removals go first: the statuses are written as they stand by then. */
export class Changes {
  /** Hears of the first change that waits. Unset while there is no journal, and then none is recorded. */
  onFirst: (() => void) | undefined = undefined;
  /** Hears of each change too, whatever the journal does. */
  listener: ChangeListener | undefined = undefined;
  /** Writes them now, while there is a journal. */
  writeJournal: (() => void) | undefined = undefined;
  readonly records: Bytes[] = [];
  readonly statuses: Status[] = [];

  get isEmpty(): boolean {
    return this.records.length === 0 && this.statuses.length === 0;
  }

  noteStatus(status: Status): void {
    this.listener?.noteStatus(status);
    if (!this.onFirst || status.isUnsaved) return;
    if (this.isEmpty) this.onFirst();
    status.isUnsaved = true;
    if (this.statuses.push(status) === PROMPT_STATUSES) setImmediate(() => this.writeJournal?.());
  }

  /** An empty column stands for the whole host. */
  noteDrop(host: Bytes, column: Bytes): void {
    this.note(dropRecord(host, column));
  }

  noteScheduled(entry: ScheduledCommand): void {
    this.note(taskRecord(entry));
  }

  noteUnscheduled(id: number): void {
    this.note(unscheduleRecord(id));
  }

  clear(): void {
    this.records.length = 0;
    for (const status of this.statuses) status.isUnsaved = false;
    this.statuses.length = 0;
  }

  private note(record: Bytes): void {
    this.listener?.noteRecord(record);
    if (!this.onFirst) return;
    if (this.isEmpty) this.onFirst();
    this.records.push(record);
  }
}
