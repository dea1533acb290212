import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { setting } from '../../lib/config/settings.js';
import { errorText } from '../../lib/process/errors.js';
import { runProgram } from '../../lib/process/run.js';
import { type Bytes, decodeText, detach } from '../../lib/protocol/bytes.js';
import type { Report, Sample } from './handlers/handler.js';
import { scriptSamples } from './handlers/self-described.js';
import type { Troubles } from './troubles.js';

const MOST_RUNNING = 4;
const MOST_WAITING_BYTES = 32 * 1024 * 1024;
const TIMEOUT_MS = 30_000;

interface Job extends Report {
  host: Bytes;
  isDropped: boolean;
  readonly deliver: (host: Bytes, samples: Sample[]) => void;
}

/** Runs the `--extra-script` in the background. The reports of one column of one host keep their order. */
export class ExtraScript {
  private readonly waiting = new Set<Job>();
  private readonly running = new Map<Job, Promise<void>>();
  private waitingBytes = 0;
  private runs = 0;

  constructor(
    private readonly program: string,
    private readonly troubles: Troubles,
  ) {}

  add({ host, column, text }: Report, deliver: Job['deliver']): void {
    if (this.waitingBytes > MOST_WAITING_BYTES) {
      return this.troubles.note('script', `${this.program} is too slow, so a report of ${host}.${column} is dropped`);
    }
    this.waiting.add({ host: detach(host), column: detach(column), text: detach(text), isDropped: false, deliver });
    this.waitingBytes += text.length;
    this.startSome();
  }

  /** Without `newHost`, the host was dropped. */
  follow(host: Bytes, newHost?: Bytes): void {
    for (const job of [...this.waiting, ...this.running.keys()].filter((each) => each.host === host)) {
      if (newHost === undefined) job.isDropped = true;
      else job.host = newHost;
    }
  }

  /** Resolves when no report is left, or after `patienceMs`. */
  async settle(patienceMs: number): Promise<void> {
    if (this.running.size === 0) return;
    const idle = async (): Promise<void> => {
      while (this.running.size) await Promise.all(this.running.values());
    };
    await (patienceMs === Infinity ? idle() : Promise.race([idle(), sleep(patienceMs)]));
  }

  private startSome(): void {
    for (const job of this.waiting) {
      if (this.running.size >= MOST_RUNNING) return;
      if ([...this.running.keys()].some(({ host, column }) => host === job.host && column === job.column)) continue;
      this.waiting.delete(job);
      this.waitingBytes -= job.text.length;
      const run = this.run(job).catch((error: unknown) => this.troubles.note('script', errorText(error)));
      this.running.set(
        job,
        run.then(() => {
          this.running.delete(job);
          this.startSome();
        }),
      );
    }
  }

  private async run(job: Job): Promise<void> {
    const file = join(setting('XYMONTMP'), `rrd_msg_${process.pid}_${++this.runs}`);
    try {
      mkdirSync(setting('XYMONTMP'), { recursive: true });
      writeFileSync(file, job.text, { encoding: 'latin1', mode: 0o600 });
      const args = [decodeText(job.host), decodeText(job.column), file];
      const { output, fault } = await runProgram(this.program, args, { timeoutMs: TIMEOUT_MS });
      // Many scripts end with a test that fails, so the exit code matters only when there is nothing else.
      if (fault && !(output && fault.includes('code'))) {
        this.troubles.note('script', `${this.program} failed for ${job.host}.${job.column}: ${fault}`);
      }
      if (!job.isDropped) job.deliver(job.host, scriptSamples(output, job));
    } finally {
      rmSync(file, { force: true });
    }
  }
}
