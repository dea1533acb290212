import { rm } from 'node:fs/promises';
import { replaceDurably } from '../../../lib/files/replace.js';
import { errorText } from '../../../lib/process/errors.js';
import { log } from '../../../lib/process/log.js';
import type { Daemon } from '../daemon.js';
import { Journal, journalFile, journalGenerations } from './journal.js';
import { endRecord, headerRecord, RecordWriter, taskRecord } from './records.js';

const JOURNAL_EVERY_MS = 250;
const SYNC_EVERY_MS = 1000;
const RETRY_MS = 30_000;
/** A journal is replayed at the next start, so it may not grow much beyond the state itself. */
const SMALLEST_FULL_JOURNAL_BYTES = 128 * 1024 * 1024;

/** Written while intake goes on: whatever changes meanwhile is in the new journal, which is replayed over it. */
function* checkpointChunks({ board, schedule, options }: Daemon, generation: number): Generator<Buffer> {
  // One is filled while the other's chunk is on its way to the disk.
  const { alertColors } = options.policy;
  let [writer, other] = [new RecordWriter(alertColors), new RecordWriter(alertColors)];
  writer.add(headerRecord(generation));
  for (const host of board.sortedHosts()) {
    for (const status of host.statuses.toReversed()) writer.addStatus(status);
    if (!writer.isFull) continue;
    yield writer.take();
    [writer, other] = [other, writer];
  }
  for (const entry of schedule.oldestFirst()) writer.add(taskRecord(entry));
  writer.add(endRecord());
  yield writer.take();
}

/** Keeps the daemon's state on disk: a checkpoint now and then, and a journal in between. */
export class Keeper {
  private readonly writer: RecordWriter;
  private readonly timers: NodeJS.Timeout[];
  /** Only while the journal has something to write or to sync. */
  private journalTimers: NodeJS.Timeout[] = [];
  private journal: Journal;
  private running = Promise.resolve(true);
  private queued: Promise<boolean> | undefined;

  constructor(
    private readonly daemon: Daemon,
    private readonly file: string,
    intervalSec: number,
    lastGeneration: number,
  ) {
    this.writer = new RecordWriter(daemon.options.policy.alertColors);
    this.journal = new Journal(file, Math.max(lastGeneration, ...journalGenerations(file)) + 1, this.writer);
    daemon.changes.onFirst = () => this.wake();
    daemon.changes.writeJournal = () => this.writeJournal();
    this.timers = [
      setInterval(() => void this.checkpoint(), Math.min(intervalSec * 1000, 2 ** 31 - 1)),
      setInterval(() => void (daemon.troubles.has('checkpoint') && this.checkpoint()), RETRY_MS),
    ];
  }

  /** Resolves with whether a checkpoint that began after this call is on disk. */
  checkpoint(): Promise<boolean> {
    return (this.queued ??= this.running.then(() => {
      this.queued = undefined;
      return (this.running = this.writeCheckpoint());
    }));
  }

  async close(): Promise<boolean> {
    [...this.timers, ...this.journalTimers].forEach(clearInterval);
    // A late change must not start them again.
    this.daemon.changes.onFirst = () => undefined;
    this.daemon.changes.writeJournal = undefined;
    const isSaved = await this.checkpoint();
    await this.journal.close();
    return isSaved;
  }

  private wake(): void {
    if (this.journalTimers.length > 0) return;
    this.journalTimers = [
      setInterval(() => this.writeJournal(), JOURNAL_EVERY_MS),
      setInterval(() => this.syncJournal(), SYNC_EVERY_MS),
    ];
  }

  private syncJournal(): void {
    if (this.daemon.changes.isEmpty && this.journal.isSynced) this.journalTimers.splice(0).forEach(clearInterval);
    else this.journal.sync().catch((error: unknown) => this.report('journal', error));
  }

  private writeJournal(): void {
    const { changes, board } = this.daemon;
    if (changes.isEmpty) return;
    try {
      this.journal.append(changes);
      this.report('journal', undefined);
      const fullBytes = Math.max(SMALLEST_FULL_JOURNAL_BYTES, 3 * board.texts.usedBytes);
      if (this.journal.bytes > fullBytes) void this.checkpoint();
    } catch (error) {
      this.report('journal', error);
    }
  }

  private async writeCheckpoint(): Promise<boolean> {
    this.writeJournal();
    const previous = this.journal;
    const generation = previous.generation + 1;
    this.journal = new Journal(this.file, generation, this.writer);
    try {
      await previous.close();
      await replaceDurably(this.file, checkpointChunks(this.daemon, generation));
      for (const old of journalGenerations(this.file)) if (old < generation) await rm(journalFile(this.file, old));
      this.report('checkpoint', undefined);
      return true;
    } catch (error) {
      this.report('checkpoint', error);
      return false;
    }
  }

  private report(subject: 'journal' | 'checkpoint', error: unknown): void {
    const { troubles } = this.daemon;
    if (error === undefined) {
      if (troubles.delete(subject)) log.info(`the ${subject} can be written again`);
      return;
    }
    const line = `cannot write the ${subject} in ${this.file}: ${errorText(error)}`;
    if (!troubles.has(subject)) log.error(line);
    troubles.set(subject, { color: 'red', lines: [line] });
  }
}
