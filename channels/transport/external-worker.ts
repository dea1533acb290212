import { type ChildProcess, spawn } from 'node:child_process';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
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

  constructor(
    private readonly command: readonly [string, ...string[]],
    private readonly pipe: Pipe,
  ) {}

  /** Resolves when the messages are in the pipe. */
  async consume(messages: readonly Bytes[]): Promise<void> {
    const keepFrom = this.messageStart(this.written - REMEMBERED_BYTES);
    this.stream = Buffer.concat([this.stream.subarray(keepFrom), Buffer.from(messages.join(''), 'latin1')]);
    this.written -= keepFrom;
    await this.pump();
    // A worker that obeys this would take whatever it had read beyond it to the grave.
    if (messages.at(-1)?.startsWith('@@shutdown')) await this.waitForEnd();
  }

  /** Ends its input, and ends the program if that does not. */
  async close(): Promise<void> {
    this.isClosed = true;
    this.pipe.close();
    for (const signal of ['SIGTERM', 'SIGKILL'] as const) {
      await this.waitForEnd();
      this.child?.kill(signal);
    }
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

  private afterEnd(how: string, ranMs: number): void {
    this.child = undefined;
    if (this.isClosed) return;
    const { first, longest, healthyAfter } = RESTART_MS;
    this.restartDelayMs = ranMs > healthyAfter ? 0 : Math.min(longest, this.restartDelayMs * 2 || first);
    this.notBeforeMs = performance.now() + this.restartDelayMs;
    this.written = this.messageStart(this.written - this.pipe.drain());
    warnThrottled('worker-ended', `${this.command[0]} ${how}; its messages are kept, and it is started again`);
    void this.pump();
  }
}
