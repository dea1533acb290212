import { open, realpath } from 'node:fs/promises';

const AFTER_MS = 50;

/**
 * Brings a database's write-ahead log to the disk in the background. SQLite does so only when it empties the log, and
 * then holds up the process for all that has piled up.
 */
export class LogSync {
  private isWanted = false;
  private isBusy = false;

  constructor(private readonly databasePath: string) {}

  /** Call it after a commit. */
  soon(): void {
    this.isWanted = true;
    if (this.isBusy) return;
    this.isBusy = true;
    setTimeout(() => void this.sync(), AFTER_MS).unref();
  }

  private async sync(): Promise<void> {
    this.isWanted = false;
    try {
      // Closing a file drops the locks that the process has on it, but SQLite keeps none on this one.
      const log = await open(`${await realpath(this.databasePath)}-wal`, 'r');
      await log.datasync().finally(() => log.close());
    } catch {
      // SQLite meets the same fault with its own descriptor, and reports it.
    }
    this.isBusy = false;
    if (this.isWanted as boolean) this.soon();
  }
}
