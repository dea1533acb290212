import type { Bytes } from '../../lib/protocol/bytes.js';
import { escapeHtml } from '../../lib/protocol/escape.js';
import { withPatternLimit } from '../../lib/regex/pattern.js';
import { type Case, type Check, type Outcome } from './checks/check.js';
import { unixCpu, windowsClock, windowsCpu, windowsUptime, windowsUsers } from './checks/cpu.js';
import { disk, inode } from './checks/disk.js';
import { files } from './checks/files.js';
import { lineCounts, logs } from './checks/logs.js';
import { memory } from './checks/memory.js';
import { ports } from './checks/ports.js';
import { processes } from './checks/processes.js';
import { raid } from './checks/raid.js';
import { services } from './checks/services.js';
import { filledLines } from './report.js';
import { type System, SYSTEMS } from './systems.js';

/** The part of a section that is worth storing. The first figures of vmstat and iostat are those since the boot. */
function fresh(name: string, text: Bytes | undefined): Bytes | undefined {
  if (name === 'iostatdisk') return /\n([^]*)/.exec(text ?? '')?.[1];
  const lines = name === 'vmstat' ? filledLines(text ?? '') : undefined;
  return lines ? lines.slice(1).at(-1) : text;
}

const statistics: Check = ({ report, os }, system) =>
  system.statistics.flatMap((column) => {
    const text = fresh(column, report.get(column));
    return text === undefined ? [] : { column, data: `${os}\n${text}` };
  });

/** Each check that a name in the NOCOLUMNS tag turns off has that name. */
const CHECKS: Record<System['family'], readonly (readonly [string, Check])[]> = {
  unix: [
    ['cpu', unixCpu],
    ['disk', disk],
    ['inode', inode],
    ['procs', processes],
    ['ports', ports],
    ['msgs', logs],
    ['files', files],
    ['', lineCounts],
    ['', statistics],
    ['memory', memory],
    ['raid', raid],
  ],
  windows: [
    ['cpu', windowsUptime],
    ['cpu', windowsClock],
    ['cpu', windowsCpu],
    ['procs', processes],
    ['ports', ports],
    ['disk', disk],
    ['svcs', services],
    ['who', windowsUsers],
    ['msgs', logs],
    ['files', files],
    ['', lineCounts],
    ['', statistics],
    ['memory', memory],
  ],
};

const MOST_CHECK_MS = 1000;

/** A pattern that gives no answer must not pass for one that finds nothing. */
function inTime(column: Bytes, check: Check, given: Case, system: System): Outcome[] {
  const outcomes = column ? withPatternLimit(MOST_CHECK_MS, () => check(given, system)) : check(given, system);
  const reason =
    '&yellow A pattern in analysis.cfg took too long on this report: simplify its look-around or back-reference';
  return outcomes ?? [{ column, color: 'yellow', text: `${given.date} - Not checked\n${reason}\n` }];
}

function unsupported({ date, os }: Case): Outcome {
  const known = [...SYSTEMS.keys()].join(', ');
  const reason = `&yellow Reports from the system "${escapeHtml(os)}" are not supported, so this host's are not checked`;
  return { column: 'client', color: 'yellow', text: `${date} - Not supported\n${reason}\n\nSupported: ${known}\n` };
}

/** The statuses and data messages that a report gives. */
export function analyse(given: Case, hiddenColumns: readonly Bytes[]): Outcome[] {
  const system = SYSTEMS.get(given.os);
  const outcomes: Outcome[] = [];
  if (system) {
    for (const [name, check] of CHECKS[system.family])
      if (!hiddenColumns.includes(name)) outcomes.push(...inTime(name, check, given, system));
  } else if (given.options.acceptsUnknownSystems) outcomes.push(...logs(given), ...files(given), ...lineCounts(given));
  else outcomes.push(unsupported(given));
  return outcomes.filter(({ column }) => !hiddenColumns.includes(column));
}
