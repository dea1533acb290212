import { execFileSync } from 'node:child_process';
import { closeSync, constants, mkdtempSync, openSync, readSync, rmSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { errorCode } from '../../lib/process/errors.js';

function unlessBlocked(transfer: () => number): number {
  try {
    return transfer();
  } catch (error) {
    if (errorCode(error) === 'EAGAIN') return 0;
    throw error;
  }
}

/**
 * A true pipe of which we hold both ends. With the socket that Node gives a child, what a dying worker had not
 * read would be gone, and a script could not open /dev/stdin.
 */
export class Pipe {
  /** For the child's standard input. */
  readonly readEnd: number;
  private readonly writeEnd: number;
  private readonly drainEnd: number;

  constructor(parentFolder: string) {
    const folder = mkdtempSync(join(parentFolder, 'pipe-'));
    try {
      const path = join(folder, 'pipe');
      execFileSync('mkfifo', [path], { env: { PATH: `/usr/bin:/bin:${process.env.PATH ?? ''}` } });
      this.drainEnd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
      this.writeEnd = openSync(path, constants.O_WRONLY | constants.O_NONBLOCK);
      this.readEnd = openSync(path, constants.O_RDONLY);
    } finally {
      rmSync(folder, { recursive: true });
    }
  }

  /** Returns how many bytes fitted. */
  write(bytes: Buffer): number {
    return unlessBlocked(() => writeSync(this.writeEnd, bytes));
  }

  /** Empties the pipe, and returns how many bytes nobody had read. */
  drain(): number {
    const sink = Buffer.allocUnsafe(65_536);
    let total = 0;
    for (let count; (count = unlessBlocked(() => readSync(this.drainEnd, sink)));) total += count;
    return total;
  }

  /** The child reads what is left, and then the end of the file. */
  end(): void {
    closeSync(this.writeEnd);
  }
}
