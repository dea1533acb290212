import { closeSync, fdatasync, fstatSync, ftruncateSync, mkdirSync, openSync, readdirSync, writeSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { promisify } from 'node:util';
import type { Changes } from './changes.js';
import { headerRecord, type RecordWriter } from './records.js';

export const journalFile = (checkpoint: string, generation: number): string => `${checkpoint}.journal.${generation}`;

/** The generations that lie beside a checkpoint, oldest first. */
export function journalGenerations(checkpoint: string): number[] {
  const prefix = `${basename(checkpoint)}.journal.`;
  try {
    return readdirSync(dirname(checkpoint))
      .filter((name) => name.startsWith(prefix))
      .map((name) => Number(name.slice(prefix.length)))
      .filter(Number.isInteger)
      .sort((a, b) => a - b);
  } catch {
    return [];
  }
}

/** One file of changes since a checkpoint began. It is made by the first of them. */
export class Journal {
  bytes = 0;
  private descriptor: number | undefined;
  private syncing: Promise<void> | undefined;
  private syncedBytes = 0;

  constructor(
    private readonly checkpoint: string,
    readonly generation: number,
    private readonly writer: RecordWriter,
  ) {}

  get isSynced(): boolean {
    return this.syncedBytes === this.bytes;
  }

  /** Writes all of the changes or, if it throws, none. */
  append(changes: Changes): void {
    const { writer } = this;
    if (this.descriptor === undefined) mkdirSync(dirname(this.checkpoint), { recursive: true });
    const descriptor = (this.descriptor ??= openSync(journalFile(this.checkpoint, this.generation), 'w', 0o640));
    let position = this.bytes;
    const write = (): void => {
      const chunk = writer.take();
      for (let done = 0; done < chunk.length;) done += writeSync(descriptor, chunk, done, undefined, position + done);
      position += chunk.length;
    };
    try {
      if (position === 0) writer.add(headerRecord(this.generation));
      for (const record of changes.records) writer.add(record);
      for (const status of changes.statuses) {
        if (status.phase !== 'removed') writer.addStatus(status);
        if (writer.isFull) write();
      }
      write();
    } catch (error) {
      if (fstatSync(descriptor).size > this.bytes) ftruncateSync(descriptor, this.bytes);
      throw error;
    }
    this.bytes = position;
    changes.clear();
  }

  /** What is written survives a killed process at once, and a power cut after this. */
  async sync(): Promise<void> {
    if (this.descriptor === undefined || this.syncing || this.isSynced) return;
    this.syncedBytes = this.bytes;
    await (this.syncing = promisify(fdatasync)(this.descriptor).finally(() => (this.syncing = undefined)));
  }

  async close(): Promise<void> {
    await this.syncing?.catch(() => undefined);
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }
}
