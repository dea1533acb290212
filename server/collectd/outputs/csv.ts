import { join, resolve } from 'node:path';
import { Worker } from 'node:worker_threads';
import { errorText } from '../../../lib/process/errors.js';
import { packageRoot } from '../../../lib/process/installation.js';
import { type Bytes, decodeText, detach } from '../../../lib/protocol/bytes.js';
import { clockSec } from '../../../lib/time/clock.js';
import { strftime } from '../../../lib/time/strftime.js';
import { cleanIdentifier, formatIdentifier, nameOfSample } from '../identifier.js';
import type { Sample, Series } from '../model.js';
import { fixed } from '../numbers.js';
import type { Bus, FlushRequest, PluginReader, Writer } from '../plugin.js';
import type { Outcome, Rows } from './csv-thread.js';
import { formatValues, type ValueStyle } from './values.js';

const THREAD_SCRIPT = join(packageRoot, 'dist/server/collectd/outputs/csv-thread.js');
const WRITE_EVERY_MS = 1000;
const FILES_IN_A_BATCH = 1000;
const MOST_WAITING_ROWS = 500_000;
const MOST_WAITING_BYTES = 64 * 1024 * 1024;
const STREAMS = new Map([
  ['stdout', 1],
  ['stderr', 2],
]);

const quoted = (name: Bytes): Bytes => (/[ "\\]/.test(name) ? `"${name.replace(/["\\]/g, '\\$&')}"` : name);

class CsvWriter implements Writer {
  readonly name = 'csv';
  /** With those that the thread has. */
  waitingCount = 0;
  private waitingBytes = 0;
  /** By series; a stream has one entry. */
  private readonly waiting = new Map<Bytes, Rows>();
  private readonly style: ValueStyle;
  private thread: Worker | undefined;
  /** The thread answers in the order in which it was asked. */
  private readonly onAnswer: ((outcome: Outcome) => void)[] = [];
  private lastBatch: Promise<void> = Promise.resolve();
  private day = '';
  private dayCheckedSec = 0;

  constructor(
    /** A folder, or a descriptor. */
    private readonly target: string | number,
    storesRates: boolean,
    private readonly bus: Bus,
  ) {
    this.style = { storesRates, formatGauge: fixed };
  }

  write(sample: Sample, series: Series | undefined): void {
    const name = nameOfSample(sample.id, series);
    if (this.waitingCount >= MOST_WAITING_ROWS || this.waitingBytes >= MOST_WAITING_BYTES)
      return this.bus.trouble('csv rows were dropped, since too many were waiting to be written', decodeText(name));
    const cells = [fixed(sample.timeSec, 3), ...formatValues(sample, series, this.bus, this.style)];
    const isStream = typeof this.target === 'number';
    const row = isStream
      ? `PUTVAL ${quoted(name)} interval=${fixed(sample.intervalSec, 3)} ${cells.join(':')}\n`
      : `${cells.join()}\n`;
    const rows = this.rowsOf(isStream ? '' : name, sample);
    rows.text += row;
    rows.count++;
    this.waitingCount++;
    this.waitingBytes += row.length;
  }

  async flush({ id }: FlushRequest): Promise<void> {
    const names =
      id && typeof this.target === 'string' ? [formatIdentifier(cleanIdentifier(id))] : [...this.waiting.keys()];
    for (let start = 0; start < names.length; start += FILES_IN_A_BATCH) {
      this.handOver(names.slice(start, start + FILES_IN_A_BATCH));
      await this.lastBatch;
    }
    await this.lastBatch;
  }

  async close(): Promise<void> {
    await this.flush({});
    await this.thread?.terminate();
  }

  private rowsOf(name: Bytes, { sources }: Sample): Rows {
    let rows = this.waiting.get(name);
    if (!rows) {
      const target =
        typeof this.target === 'number' ? this.target : `${this.target}/${decodeText(name)}-${this.today()}`;
      rows = { target, header: `epoch,${sources.map((source) => source.name).join()}\n`, text: '', count: 0 };
      this.waiting.set(detach(name), rows);
    }
    return rows;
  }

  /** By our own clock, as in collectd, so a sender cannot make files without end. */
  private today(): string {
    const nowSec = clockSec();
    if (nowSec !== this.dayCheckedSec) [this.day, this.dayCheckedSec] = [strftime('%Y-%m-%d', nowSec), nowSec];
    return this.day;
  }

  private handOver(names: readonly Bytes[]): void {
    const batch = names.flatMap((name) => this.waiting.get(name) ?? []);
    if (batch.length === 0) return;
    for (const name of names) this.waiting.delete(name);
    const count = batch.reduce((sum, rows) => sum + rows.count, 0);
    const bytes = batch.reduce((sum, rows) => sum + rows.text.length, 0);
    (this.thread ??= this.startThread()).postMessage(batch);
    this.lastBatch = new Promise((done) => {
      this.onAnswer.push(({ lostCount, reason }) => {
        this.waitingCount -= count;
        this.waitingBytes -= bytes;
        if (lostCount > 0) this.bus.trouble('csv rows could not be written', reason, Math.min(lostCount, count));
        done();
      });
    });
  }

  private startThread(): Worker {
    return new Worker(THREAD_SCRIPT)
      .on('message', (outcome: Outcome) => this.onAnswer.shift()?.(outcome))
      .on('error', (error) => {
        this.thread = undefined;
        for (const answer of this.onAnswer.splice(0)) answer({ lostCount: Infinity, reason: errorText(error) });
      });
  }
}

const readCsv: PluginReader = (section, { baseDir }) => {
  const dataDir = section.option('DataDir')?.decodedText() ?? '';
  const target = STREAMS.get(dataDir.toLowerCase()) ?? resolve(baseDir, dataDir);
  const storesRates = section.option('StoreRates')?.flag() ?? false;
  return (bus) => {
    const writer = new CsvWriter(target, storesRates, bus);
    // While a slow disk holds up one round, rows gather, and the next round writes more with each open.
    let round: Promise<void> | undefined;
    const timer = setInterval(() => {
      round ??= writer.flush({}).finally(() => (round = undefined));
    }, WRITE_EVERY_MS);
    return {
      writers: [writer],
      figures: () => ({ 'csv rows waiting': writer.waitingCount }),
      async close() {
        clearInterval(timer);
        await writer.close();
      },
    };
  };
};

export default readCsv;
