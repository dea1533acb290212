import { type ChildProcess, spawn } from 'node:child_process';
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { replaceDurably } from '../../lib/files/replace.js';
import { errorText } from '../../lib/process/errors.js';
import { logDescriptor } from '../../lib/process/log.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { TERMINATOR } from './message.js';
import type { Pipe } from './pipe.js';

/** More than a pipe holds, so that whatever a dead worker left unread can be sent again. */
const REMEMBERED_BYTES = 1024 * 1024;
const RESTART_MS = { first: 100, longest: 5000, healthyAfter: 10_000 };
const GRACE_MS = 2000;
const MOST_DEATHS_ON_MESSAGE = 3;

/** Feeds any program on its standard input. It starts with the first message, and again whenever it has ended. */
export class ExternalWorker {
  private child: ChildProcess | undefined;
  /** Whole messages. The first `written` bytes have gone into the pipe. */
  private stream: Buffer = Buffer.alloc(0);
  private written = 0;
  private pumping: Promise<void> | undefined;
  private restartDelayMs = 0;
  private notBeforeMs = 0;
  private isClosed = false;
  /** The end of `stream` that the daemon still holds, and would send again. */
  private unconfirmedBytes = 0;
  private deathsOnMessage = 0;
  private lastHeader = '';

  /** `unreadFile` carries what the program has not read from one run of the reader to the next. */
  constructor(
    private readonly command: readonly [string, ...string[]],
    private readonly pipe: Pipe,
    private readonly unreadFile: string,
  ) {
    if (!existsSync(unreadFile)) return;
    this.stream = readFileSync(unreadFile);
    rmSync(unreadFile);
    void this.pump();
  }

  /** Resolves when the messages are in the pipe. */
  async consume(messages: readonly Bytes[]): Promise<void> {
    const batch = Buffer.from(messages.join(''), 'latin1');
    const keepFrom = this.messageStart(this.written - REMEMBERED_BYTES);
    this.stream = Buffer.concat([this.stream.subarray(keepFrom), batch]);
    this.written -= keepFrom;
    this.unconfirmedBytes = batch.length;
    await this.pump();
    if (!this.isClosed) this.unconfirmedBytes = 0;
    // A worker that obeys this would take with it whatever it had read beyond it.
    if (messages.at(-1)?.startsWith('@@shutdown')) await this.waitForEnd();
  }

  /** Ends its input, and ends the program if that does not. */
  async close(): Promise<void> {
    this.isClosed = true;
    this.pipe.end();
    for (const signal of ['SIGTERM', 'SIGKILL'] as const) {
      await this.waitForEnd();
      this.child?.kill(signal);
    }
    const start = this.messageStart(this.written - this.pipe.drain());
    const unread = this.stream.subarray(start, this.stream.length - this.unconfirmedBytes);
    if (unread.length > 0) await replaceDurably(this.unreadFile, [unread]);
  }

  private async waitForEnd(): Promise<void> {
    const endMs = performance.now() + GRACE_MS;
    while (this.child && performance.now() < endMs) await sleep(10);
  }

  private messageStart(offset: number): number {
    const end = offset < TERMINATOR.length ? -1 : this.stream.lastIndexOf(TERMINATOR, offset - TERMINATOR.length);
    return end < 0 ? 0 : end + TERMINATOR.length;
  }

  private pump(): Promise<void> {
    return (this.pumping ??= this.writeAll().finally(() => (this.pumping = undefined)));
  }

  private async writeAll(): Promise<void> {
    for (let stalls = 0; this.written < this.stream.length && !this.isClosed;) {
      if (!this.child && performance.now() >= this.notBeforeMs) this.start();
      const count = this.child ? this.pipe.write(this.stream.subarray(this.written)) : 0;
      this.written += count;
      stalls = count ? 0 : stalls + 1;
      await (stalls ? sleep(Math.min(stalls, 25)) : nextTurn());
    }
  }

  private start(): void {
    const [program, ...args] = this.command;
    const output = logDescriptor();
    const child = spawn(program, args, { stdio: [this.pipe.readEnd, output === 2 ? 1 : output, output] });
    const startedMs = performance.now();
    const ended = (how: string): void => {
      if (this.child === child) this.afterEnd(how, performance.now() - startedMs);
    };
    this.child = child
      .on('error', (error) => ended(`cannot be run: ${errorText(error)}`))
      .on('exit', (code, signal) => ended(`ended with ${signal ?? `status ${code ?? 0}`}`));
  }

  /** Goes back to the message that the program had reached, unless that is what keeps ending it. */
  private rewind(readBytes: number): void {
    const start = this.messageStart(readBytes);
    // Not beyond its line: what follows a short message may have come since the last try.
    const header = this.stream
      .toString('latin1', start, start + 80)
      .split('\n', 1)
      .join();
    this.deathsOnMessage = readBytes > start && header === this.lastHeader ? this.deathsOnMessage + 1 : 1;
    this.lastHeader = header;
    this.written = start;
    if (this.deathsOnMessage < MOST_DEATHS_ON_MESSAGE) return;
    warnThrottled('worker-message', `${this.command[0]} keeps ending on ${JSON.stringify(header)}, which is skipped`);
    this.written = this.stream.indexOf(TERMINATOR, start) + TERMINATOR.length;
  }

  private afterEnd(how: string, ranMs: number): void {
    this.child = undefined;
    if (this.isClosed) return;
    const { first, longest, healthyAfter } = RESTART_MS;
    this.restartDelayMs = ranMs > healthyAfter ? 0 : Math.min(longest, this.restartDelayMs * 2 || first);
    this.notBeforeMs = performance.now() + this.restartDelayMs;
    this.rewind(this.written - this.pipe.drain());
    warnThrottled('worker-ended', `${this.command[0]} ${how}; its messages are kept, and it is started again`);
    void this.pump();
  }
}
