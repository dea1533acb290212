// How each system tells of its memory. All results are in MB, and NaN where the report has no figure.
import type { Bytes } from '../../lib/protocol/bytes.js';
import { type Report, rowsOf } from './report.js';

export interface Usage {
  readonly used: number;
  readonly total: number;
}

interface MemoryFigures {
  readonly physical: Usage;
  /** Without what the system can take back, such as its file cache. */
  readonly actual?: Usage | undefined;
  readonly swap?: Usage | undefined;
}

export interface MemorySource {
  /** The one that it cannot do without. */
  readonly section: string;
  read(text: Bytes, report: Report): MemoryFigures;
}

const KB = 1024;
const megabytes = (kilobytes: number): number => Math.trunc(kilobytes / KB);
const numberIn = (text: Bytes | undefined, form: RegExp): number => Number(form.exec(text ?? '')?.[1]);
const labelled = (text: Bytes, label: string): number => numberIn(text, new RegExp(`^${label}:[ \\t]*(\\d+)`, 'm'));

/** The numbers after the first word of the row that starts with it. */
function row(text: Bytes | undefined, label: string): number[] | undefined {
  return rowsOf(text ?? '')
    .find(([first]) => first === label)
    ?.slice(1)
    .map(Number);
}

function totalAndUsed(numbers: readonly number[] | undefined, scale = (value: number) => value): Usage | undefined {
  return numbers && { total: scale(numbers[0] ?? NaN), used: scale(numbers[1] ?? NaN) };
}

function totalAndFree(text: Bytes, free = labelled(text, 'Free')): Usage {
  const total = labelled(text, 'Total');
  return { total, used: total - free };
}

const sum = (rows: readonly Bytes[][], column: number): number =>
  rows.reduce((total, cells) => total + Number(cells.at(column)), 0);

export const linux: MemorySource = {
  section: 'free',
  read(text, report) {
    const [header = [], ...rows] = rowsOf(text);
    // Some clients leave the language on, so the labels of these rows vary.
    const [memory = [], swap] = rows.filter(([label]) => label !== '-/+').map((cells) => cells.slice(1).map(Number));
    const at = (index: number): number => megabytes(memory.length < header.length ? NaN : (memory[index] ?? NaN));
    const total = at(0);
    const withoutCache = row(text, '-/+')?.[1];
    const common = {
      swap: totalAndUsed(swap ?? (report.endsWith('free') ? [] : undefined), megabytes),
      physical: { total, used: at(1) },
    };
    if (withoutCache !== undefined) return { ...common, actual: { total, used: megabytes(withoutCache) } };
    if (header.length < 6 || header.at(-1) === 'cached') return common;
    const cache = header.slice(4, -1).reduce((all, _, index) => all + at(4 + index), 0);
    const actual = { total, used: Math.max(0, total - at(header.length - 1)) };
    // Since procps 4, `used` holds a part of the cache too.
    return { ...common, physical: { total, used: Math.min(total, at(1) + cache) }, actual };
  },
};

export const freebsd: MemorySource = {
  section: 'meminfo',
  read(text, report) {
    const free = megabytes(numberIn(report.get('vmtotal'), /^Free Memory(?: Pages)?:[ \t]*(\d+)/m));
    const physical = totalAndFree(text, Number.isNaN(free) ? undefined : free);
    const actual = labelled(text, 'Actual');
    const swapinfo = report.get('swapinfo');
    const devices = rowsOf(swapinfo ?? '').filter(([name], index) => index > 0 && name !== 'Total');
    return {
      physical,
      actual: Number.isNaN(actual) ? undefined : { total: physical.total, used: actual },
      swap: swapinfo === undefined ? undefined : totalAndUsed([sum(devices, 1), sum(devices, 2)], megabytes),
    };
  },
};

export const bsd: MemorySource = {
  section: 'meminfo',
  read: (text) => ({
    physical: totalAndFree(text),
    swap: text.includes('Swap') ? { total: labelled(text, 'Swaptotal'), used: labelled(text, 'Swapused') } : undefined,
  }),
};

export const darwin: MemorySource = {
  section: 'meminfo',
  read(text) {
    const pageKb = numberIn(text, /page size of (\d+) bytes/) / KB;
    const pages = (...kinds: string[]): number => kinds.reduce((all, kind) => all + labelled(text, `Pages ${kind}`), 0);
    const used = pages('active', 'inactive', 'wired down');
    return { physical: { used: megabytes(used * pageKb), total: megabytes((used + pages('free')) * pageKb) } };
  },
};

function solarisSwap(report: Report): Usage | undefined {
  const devices = rowsOf(report.get('swaplist') ?? '').slice(1);
  // In blocks of 512 bytes.
  const [size, free] = [sum(devices, 3) / 2, sum(devices, 4) / 2];
  if (devices.length) return { total: megabytes(size), used: megabytes(size - free) };
  const summary = report.get('swap');
  const [used, available] = [numberIn(summary, /= (\d+)k used/), numberIn(summary, /(\d+)k available/)];
  return summary ? { used: megabytes(used), total: megabytes(used) + megabytes(available) } : undefined;
}

export const solaris: MemorySource = {
  section: 'memory',
  read(text, report) {
    const total = numberIn(report.get('prtconf'), /Memory size: (\d+) Megabytes/);
    return { physical: { total, used: total - megabytes(Number(rowsOf(text)[0]?.[4])) }, swap: solarisSwap(report) };
  },
};

export const aix: MemorySource = {
  section: 'realmem',
  read(text, report) {
    const total = megabytes(numberIn(text, /realmem (\d+)/));
    const pages = (column: number): number => megabytes(4 * Number(rowsOf(report.get('freemem') ?? '')[0]?.[column]));
    const paging = report.get('swap');
    const [size, percent] = [numberIn(paging, /(?<!\d)(\d+)MB/), numberIn(paging, /(?<!\d)(\d+)%/)];
    return {
      physical: { total, used: total - pages(3) },
      actual: { total, used: pages(2) },
      swap: paging ? { total: size, used: Math.trunc((size * percent) / 100) } : undefined,
    };
  },
};

export const hpux: MemorySource = {
  section: 'memory',
  read: (text, report) => ({ physical: totalAndFree(text), swap: totalAndUsed(row(report.get('swapinfo'), 'total')) }),
};

export const windows: MemorySource = {
  section: 'memory',
  read: (text) => ({
    physical: totalAndUsed(row(text, 'physical:')) ?? { total: NaN, used: NaN },
    actual: totalAndUsed(row(text, 'virtual:')),
    swap: totalAndUsed(row(text, 'page:')),
  }),
};
