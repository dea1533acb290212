// A week of figures. The real handlers name and define the files, so the RRD worker carries on in them.
import { join } from 'node:path';
import { parseDefinitions } from '../../channels/rrd/definitions.js';
import { storedName, toEntry } from '../../channels/rrd/entry.js';
import { toUpdate } from '../../lib/rrd/cache/entry.js';
import { Routes } from '../../channels/rrd/routes.js';
import { configFile, setting } from '../../lib/config/settings.js';
import { readSource } from '../../lib/config/source.js';
import { createRrd, withRrd } from '../../lib/rrd/file.js';
import { dataBytes, readCount, writeCount } from '../../lib/rrd/layout.js';
import { filesystemsOf, KB_A_GB, SYSTEM_PROCESSES } from '../../server/demo/client-report.js';
import { type Figures, figuresOf, vmstatOf } from '../../server/demo/figures.js';
import { type DemoHost, type Site, WEEK_SEC } from '../../server/demo/site.js';
import type { Analyst } from './analysed.js';

const STEP_SEC = 300;
const STEPS = WEEK_SEC / STEP_SEC;

/** What a file stores in a step, by data source. With a single source, the bare number. */
type Series = (now: Figures, before: Figures) => number | Readonly<Record<string, number>>;

function seriesOf({ role }: DemoHost, file: string): Series {
  if (file.startsWith('tcp.')) {
    const figure = file === 'tcp.conn.rrd' ? 'pingSec' : file.startsWith('tcp.http.') ? 'webSec' : 'serviceSec';
    return (now) => now[figure];
  }
  if (role && file.startsWith('disk,')) {
    return (now) => {
      const { percent = NaN, sizeKb = NaN } = filesystemsOf(role, now)[file === 'disk,root.rrd' ? 0 : 1] ?? {};
      return { pct: Math.round(percent), used: (sizeKb * percent) / 100 };
    };
  }
  const byFile: Record<string, Series> = {
    'la.rrd': (now) => (role ? 100 * now.load : now.cpuPercent),
    'users.rrd': (now) => now.users,
    'procs.rrd': (now) => SYSTEM_PROCESSES.length + now.workers,
    'processes.workers.rrd': (now) => now.workers,
    'ports.connections.rrd': (now) => now.connections,
    'memory.real.rrd': (now) => Math.floor(now.physicalPercent),
    'memory.actual.rrd': (now) => Math.floor(now.memoryPercent),
    'memory.swap.rrd': (now) => Math.floor(now.swapPercent),
    'temperature.Chassis.rrd': (now) => Math.round(now.celsius),
    'vmstat.rrd': (now) => vmstatOf(now, (role?.memoryGb ?? 0) * KB_A_GB),
    'ifstat.eth0.rrd': (now, before) => ({
      bytesSent: (now.sentBytes - before.sentBytes) / STEP_SEC,
      bytesReceived: (now.receivedBytes - before.receivedBytes) / STEP_SEC,
    }),
  };
  const series = byFile[file];
  if (!series) throw new Error(`the demo has no figures for ${file}`);
  return series;
}

/** Writes the averages of `steps`, of which the last ends at `endSec`. An update for each would take many seconds. */
function fillArchives(path: string, steps: readonly (ReturnType<Series> | undefined)[], endSec: number): void {
  withRrd(path, 'r+', (file) => {
    const {
      header,
      layout,
      definition: { sources, archives },
    } = file;
    const columns = sources.map(({ name }) =>
      steps.map((step) => (typeof step === 'number' ? step : (step?.[name] ?? NaN))),
    );
    archives.forEach(({ stepsPerRow, rows, xff }, index) => {
      const data = new Float64Array(rows * sources.length).fill(NaN);
      const newest = readCount(header, layout.pointer(index));
      const openFrom = steps.length - ((endSec / STEP_SEC) % stepsPerRow);
      columns.forEach((values, source) => {
        const total = (from: number, to: number): { sum: number; unknown: number } => {
          let [sum, unknown] = [0, 0];
          for (let at = from; at < to; at++) {
            const value = values[at] ?? NaN;
            if (Number.isNaN(value)) unknown++;
            else sum += value;
          }
          return { sum, unknown };
        };
        for (let age = 0, to = openFrom; age < rows && to >= stepsPerRow; age++, to -= stepsPerRow) {
          const { sum, unknown } = total(to - stepsPerRow, to);
          if (unknown <= stepsPerRow * xff)
            data[((newest + rows - age) % rows) * sources.length + source] = sum / (stepsPerRow - unknown);
        }
        const open = total(openFrom, steps.length);
        header.writeDoubleLE(open.sum, layout.rowState(index, source));
        writeCount(header, layout.rowState(index, source) + 8, open.unknown);
      });
      file.writeAt(layout.data + dataBytes(sources.length, archives.slice(0, index)), Buffer.from(data.buffer));
    });
    file.writeAt(0, header);
  });
}

export function writeTrends({ hosts, openedSec }: Site, analyst: Analyst): void {
  const routes = new Routes(process.env, () => undefined);
  const { retentionOf } = parseDefinitions(readSource(configFile('rrddefinitions.cfg')));
  const endSec = openedSec - (openedSec % STEP_SEC);
  for (const host of hosts) {
    const week = Array.from({ length: STEPS + 1 }, (_, step) => figuresOf(host, endSec - WEEK_SEC + step * STEP_SEC));
    for (const { column, text } of analyst(host, endSec).messages) {
      const handler = routes.handlerOf(column);
      for (const sample of typeof handler === 'function' ? handler({ host: host.name, column, text }) : []) {
        const path = join(setting('XYMONRRDS'), host.name, storedName(sample.file));
        const entry = toEntry(sample, endSec, retentionOf(column));
        createRrd(path, entry.shape, endSec - STEP_SEC, [toUpdate(entry)]);
        const series = seriesOf(host, sample.file);
        fillArchives(
          path,
          week.slice(1).map((now, step) => (now.isDown ? undefined : series(now, week[step] ?? now))),
          endSec,
        );
      }
    }
  }
}
