import { runProgram } from '../../lib/process/run.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import type { Pattern } from '../../lib/regex/pattern.js';
import { type ChannelMessage, CONTROL_KEY } from '../transport/message.js';
import type { Worker } from '../transport/worker.js';

export interface CaptureOptions {
  readonly hosts: Pattern | undefined;
  readonly exceptHosts: Pattern | undefined;
  readonly tests: Pattern | undefined;
  readonly exceptTests: Pattern | undefined;
  readonly colors: ReadonlySet<string> | undefined;
  /** A shell command, which gets what has come once nothing has for `quietMs`. */
  readonly batch: { readonly command: string; readonly quietMs: number } | undefined;
}

/** Where each kind of message has its host, its column and its colour. */
const FIELDS: Record<string, readonly [host: number, column?: number, color?: number]> = {
  status: [4, 5, 7],
  stachg: [4, 5, 7],
  data: [4, 5],
  page: [3, 4, 7],
};
/** A batch goes at this size, however busy the channel stays. */
const MOST_BATCH_BYTES = 16 * 1024 * 1024;
const COMMAND_TIMEOUT_MS = 300_000;

/** Prints the messages that pass its filters, or hands them to a command. */
export class CaptureWorker implements Worker {
  private held = '';
  private timer: NodeJS.Timeout | undefined;
  private running = Promise.resolve();

  constructor(private readonly options: CaptureOptions) {}

  handle({ marker, key, fields, body }: ChannelMessage): void {
    const { hosts, exceptHosts, tests, exceptTests, colors, batch } = this.options;
    const [host, column, color] = (FIELDS[marker] ?? [3]).map((at) => fields[at ?? -1]);
    const passes = (value: Bytes | undefined, wanted?: Pattern, refused?: Pattern): boolean =>
      value === undefined || ((wanted?.test(value) ?? true) && !refused?.test(value));
    if (key === CONTROL_KEY || !passes(host, hosts, exceptHosts) || !passes(column, tests, exceptTests)) return;
    if (color !== undefined && colors?.has(color) === false) return;
    this.held += `## ${fields.join(' ')}${fields.at(-1) ? ' ' : ''}\n${body}\n`;
    clearTimeout(this.timer);
    if (batch) this.timer = setTimeout(() => this.flush(), batch.quietMs);
  }

  async commit(): Promise<void> {
    if (this.options.batch && this.held.length < MOST_BATCH_BYTES) return;
    this.flush();
    await this.running;
  }

  async close(): Promise<void> {
    this.flush();
    await this.running;
  }

  private flush(): void {
    const [input, { batch }] = [this.held, this.options];
    this.held = '';
    clearTimeout(this.timer);
    if (!batch || input === '') return void process.stdout.write(input, 'latin1');
    this.running = this.running.then(async () => {
      const { output, fault } = await runProgram('/bin/sh', ['-c', batch.command], {
        timeoutMs: COMMAND_TIMEOUT_MS,
        input,
      });
      process.stdout.write(output, 'latin1');
      if (fault) warnThrottled('capture', `the --batch-command failed: ${fault}`);
    });
  }
}
