import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { errorText } from '../../../lib/process/errors.js';
import { packageRoot } from '../../../lib/process/installation.js';
import { logFile } from '../../../lib/process/log.js';
import { type Bytes, decodeText } from '../../../lib/protocol/bytes.js';
import { withInstance } from '../identifier.js';
import type { DataSource, Identifier, Raw, Sample } from '../model.js';
import type { Bus, FlushRequest } from '../plugin.js';
import type { Form, Job, Report, Storage, ThreadData } from './messages.js';
import { TROUBLES } from './store.js';

const THREAD_SCRIPT = join(packageRoot, 'dist/server/collectd/rrd/thread.js');
const GATHER_MS = 100;
const BATCH_BYTES = 256 * 1024;
const MOST_QUEUED_BYTES = 64 * 1024 * 1024;
const MOST_FLUSHES = 1000;
const RESTART_MS = 5000;
/** For a disk that does not answer. */
const CLOSING_PATIENCE_MS = 20_000;

interface Pending {
  readonly samples: number;
  readonly bytes: number;
  readonly finish: () => void;
}

const nameOf = ({ plugin, pluginInstance, type, typeInstance }: Identifier): Bytes =>
  `${withInstance(plugin, pluginInstance)}/${withInstance(type, typeInstance)}`;

function cell(value: Raw | undefined, { kind }: DataSource): string {
  if (typeof value === 'bigint') return String(value);
  if (value === undefined || !Number.isFinite(value)) return 'U';
  return String(kind === 'GAUGE' ? value : Math.trunc(value));
}

/** Hands samples in batches to the thread that stores them, and starts that again if it fails. */
export class Relay {
  private thread: Worker | undefined;
  private restartAtMs = 0;
  private lines = '';
  private samples = 0;
  private forms: Form[] = [];
  private readonly formIndexes = new Map<readonly DataSource[], Map<number, number>>();
  private timer: NodeJS.Timeout | undefined;
  private readonly pending = new Map<number, Pending>();
  private jobs = 0;
  private flushes = 0;
  private queuedBytes = 0;
  private cachedBytes = 0;
  private isClosed = false;

  constructor(
    private readonly storage: Storage,
    private readonly bus: Pick<Bus, 'trouble'>,
    private readonly mostQueuedBytes = MOST_QUEUED_BYTES,
  ) {
    this.runningThread();
  }

  write({ id, timeSec, intervalSec, sources, values }: Sample): void {
    let line = `${id.host}\t${nameOf(id)}\t${Math.round(timeSec)}\t${this.formIndex(sources, intervalSec)}`;
    sources.forEach((source, index) => (line += (index ? ':' : '\t') + cell(values[index], source)));
    this.lines += `${line}\n`;
    this.samples++;
    if (this.lines.length >= BATCH_BYTES) this.handOver();
    else this.timer ??= setTimeout(() => this.handOver(), GATHER_MS);
  }

  async flush({ olderThanSec = 0, id }: FlushRequest): Promise<void> {
    if (this.flushes >= MOST_FLUSHES) throw new Error(`${MOST_FLUSHES} flushes wait for the disk already`);
    this.handOver();
    this.flushes++;
    const only = id && { host: id.host, name: nameOf(id) };
    await this.post({ kind: 'flush', olderThanMs: 1000 * Math.max(0, olderThanSec), only });
    this.flushes--;
  }

  followHost(host: Bytes, newHost: Bytes | undefined): void {
    this.handOver();
    if (!this.runningThread()) this.bus.trouble(TROUBLES.unmoved, `${decodeText(host)}: the writer is not running`);
    void this.post({ kind: 'order', host, newHost });
  }

  figures(): Record<string, number> {
    return {
      'RRD queue (kB)': Math.ceil(this.queuedBytes / 1024),
      'RRD cache (kB)': Math.ceil(this.cachedBytes / 1024),
    };
  }

  async close(): Promise<void> {
    this.handOver();
    const { thread } = this;
    const closed = thread && this.post({ kind: 'close' });
    this.isClosed = true;
    const timer = setTimeout(() => this.abandonJobs('the disk did not answer in time'), CLOSING_PATIENCE_MS);
    await closed;
    clearTimeout(timer);
    await thread?.terminate();
  }

  private formIndex(sources: readonly DataSource[], intervalSec: number): number {
    let indexes = this.formIndexes.get(sources);
    if (!indexes) this.formIndexes.set(sources, (indexes = new Map<number, number>()));
    let index = indexes.get(intervalSec);
    if (index === undefined) indexes.set(intervalSec, (index = this.forms.push({ sources, intervalSec }) - 1));
    return index;
  }

  private handOver(): void {
    const { lines, forms, samples } = this;
    clearTimeout(this.timer);
    [this.lines, this.forms, this.samples, this.timer] = ['', [], 0, undefined];
    this.formIndexes.clear();
    if (samples === 0) return;
    if (!this.runningThread()) this.bus.trouble(TROUBLES.lost, 'the writer of RRD files is not running', samples);
    else if (this.queuedBytes + lines.length > this.mostQueuedBytes)
      this.bus.trouble(TROUBLES.lost, `the disk of ${this.storage.dataDir} cannot keep up`, samples);
    else void this.post({ kind: 'samples', lines, forms }, samples, lines.length);
  }

  /** Resolves when the thread has done it, or never will. */
  private post(job: Job, samples = 0, bytes = 0): Promise<void> {
    return new Promise((finish) => {
      const thread = this.runningThread();
      if (!thread) return finish();
      this.pending.set(++this.jobs, { samples, bytes, finish });
      this.queuedBytes += bytes;
      thread.postMessage([this.jobs, job]);
    });
  }

  private hear(report: Report): void {
    if ('kind' in report) return this.bus.trouble(TROUBLES[report.kind], report.latest, report.count);
    const job = this.pending.get(report.done);
    this.pending.delete(report.done);
    this.queuedBytes -= job?.bytes ?? 0;
    this.cachedBytes = report.cachedBytes;
    job?.finish();
  }

  private abandonJobs(reason: string): void {
    for (const [done, { samples }] of this.pending) {
      if (samples) this.bus.trouble(TROUBLES.lost, reason, samples);
      this.hear({ done, cachedBytes: 0 });
    }
  }

  private runningThread(): Worker | undefined {
    if (this.isClosed) return undefined;
    if (this.thread || performance.now() < this.restartAtMs) return this.thread;
    const workerData: ThreadData = { ...this.storage, logFile: logFile() };
    this.thread = new Worker(THREAD_SCRIPT, { workerData });
    this.thread.on('message', (report: Report) => this.hear(report));
    this.thread.on('error', (error) => this.bus.trouble(TROUBLES.stopped, errorText(error)));
    this.thread.on('exit', () => {
      [this.thread, this.restartAtMs] = [undefined, performance.now() + RESTART_MS];
      this.abandonJobs('the writer of RRD files failed');
    });
    return this.thread;
  }
}
