import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { namesIn } from '../../lib/files/folders.js';
import { errorText } from '../../lib/process/errors.js';
import { runProgram } from '../../lib/process/run.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import type { Sample } from './handlers/handler.js';
import { scriptSamples } from './handlers/self-described.js';
import type { Troubles } from './troubles.js';

const MOST_RUNNING = 4;
const MOST_WAITING = 20_000;
const TIMEOUT_MS = 30_000;

/** Where and when the samples of a report belong. */
export interface Origin {
  readonly host: Bytes;
  readonly column: Bytes;
  readonly className: Bytes;
  readonly timeMs: number;
}

/** A report lies in `N.report` until its samples are safe, and its origin in `N.origin`. */
interface Job {
  readonly number: number;
  /** Missing once its host is dropped. */
  origin: Origin | undefined;
}

/** Runs the `--extra-script` in the background. The reports of one column of one host keep their order. */
export class ExtraScript {
  private readonly waiting = new Set<Job>();
  private readonly running = new Map<Job, Promise<void>>();
  private lastNumber = 0;

  /** What an earlier run left in `folder` is taken up again. */
  constructor(
    private readonly program: string,
    private readonly folder: string,
    private readonly troubles: Troubles,
    private readonly deliver: (samples: Sample[], origin: Origin) => void,
  ) {
    const numbers = namesIn(folder).flatMap((name) => (name.endsWith('.origin') ? parseInt(name) : []));
    for (const number of numbers.sort((a, b) => a - b)) {
      const job: Job = { number, origin: undefined };
      try {
        job.origin = JSON.parse(readFileSync(this.pathOf(job, 'origin'), 'utf8')) as Origin;
      } catch {
        // It was cut off by the crash, so the daemon sends its message again.
      }
      this.waiting.add(job);
      this.lastNumber = number;
    }
    this.startSome();
  }

  add(text: Bytes, origin: Origin): void {
    const job = { number: ++this.lastNumber, origin };
    try {
      if (this.waiting.size >= MOST_WAITING) throw new Error('too many wait');
      writeFileSync(this.pathOf(job, 'report'), text, { encoding: 'latin1', mode: 0o600 });
      writeFileSync(this.pathOf(job, 'origin'), JSON.stringify(origin));
    } catch (error) {
      return this.troubles.note(
        'script',
        `a report of ${origin.host}.${origin.column} is dropped: ${errorText(error)}`,
      );
    }
    this.waiting.add(job);
    this.startSome();
  }

  /** Without `newHost`, the host was dropped. */
  follow(host: Bytes, newHost: Bytes | undefined): void {
    for (const job of [...this.waiting, ...this.running.keys()]) {
      if (job.origin?.host !== host) continue;
      job.origin = newHost === undefined ? undefined : { ...job.origin, host: newHost };
      writeFileSync(this.pathOf(job, 'origin'), JSON.stringify(job.origin) || '');
    }
  }

  /** Resolves when no report is left, or after `patienceMs`. The rest waits for the next start. */
  async close(patienceMs: number): Promise<void> {
    const idle = async (): Promise<void> => {
      while (this.running.size) await Promise.all(this.running.values());
    };
    await (patienceMs === Infinity ? idle() : Promise.race([idle(), sleep(patienceMs)]));
    this.waiting.clear();
    this.running.clear();
  }

  private pathOf({ number }: Job, part: string): string {
    return join(this.folder, `${number}.${part}`);
  }

  private startSome(): void {
    for (const job of this.waiting) {
      if (this.running.size >= MOST_RUNNING) return;
      const isTwin = ({ origin }: Job): boolean =>
        origin?.host === job.origin?.host && origin?.column === job.origin?.column;
      if ([...this.running.keys()].some(isTwin)) continue;
      this.waiting.delete(job);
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
    if (job.origin) {
      const { host, column } = job.origin;
      const args = [decodeText(host), decodeText(column), this.pathOf(job, 'report')];
      const { output, fault } = await runProgram(this.program, args, { timeoutMs: TIMEOUT_MS });
      if (!this.running.has(job)) return;
      // Many scripts end with a test that fails, so the exit code matters only when there is nothing else.
      if (fault && !(output && fault.includes('code')))
        this.troubles.note('script', `${this.program} failed for ${host}.${column}: ${fault}`);
      this.finish(job, scriptSamples(output, { host, column, text: '' }));
    } else this.finish(job, []);
  }

  private finish(job: Job, samples: Sample[]): void {
    if (job.origin) this.deliver(samples, job.origin);
    for (const part of ['origin', 'report']) rmSync(this.pathOf(job, part), { force: true });
  }
}
