import { BUILT_IN, ofKind } from '../../../lib/analysis/rules.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { isFailure } from '../../../lib/protocol/colors.js';
import { DAY_SEC } from '../../../lib/time/clock.js';
import { countFilledLines } from '../report.js';
import { type Case, type Check, colorAbove, Findings, missingSection, type Status } from './check.js';

const UNIT_SEC: Record<string, number> = { d: DAY_SEC, h: 3600, m: 60, s: 1 };
const DECIMAL = String.raw`\d+(?:[.,]\d+)?`;
const LOADS = new RegExp(`load averages?: *${DECIMAL}(?:, *| +)(${DECIMAL})(?:, *| +)\\d`);

/** From the words of `uptime`: `5 days, 1 hr`, `41 day(s), 3:05`, `12 mins` and the like. */
export function uptimeSec(text: Bytes): number | undefined {
  const rest = /(?:^|[ \t])up[ \t]+(.*)/.exec(text)?.[1] ?? '';
  let seconds: number | undefined;
  for (const [, count, unit, minutes] of rest.matchAll(
    /(\d+)(?: *(d|h|m|s)(?:ay|r|our|in(?:ute)?|ec(?:ond)?)(?:s|\(s\))?|:(\d\d))[, \t]*/gy,
  )) {
    seconds = (seconds ?? 0) + Number(count) * (UNIT_SEC[unit ?? 'h'] ?? 0) + Number(minutes ?? 0) * 60;
  }
  return Number.isSafeInteger(seconds) ? seconds : undefined;
}

function uptimeWords(seconds: number | undefined): string {
  if (seconds === undefined) return '';
  if (seconds >= DAY_SEC) return `up: ${Math.floor(seconds / DAY_SEC)} days`;
  return `up: ${new Date(seconds * 1000).toISOString().slice(11, 16)}`;
}

function judgeLoad({ rules }: Case, load: number, section: string, findings: Findings): void {
  const color = colorAbove(load, ofKind(rules, 'LOAD')[0] ?? BUILT_IN.LOAD);
  if (Number.isNaN(load)) findings.add('yellow', `Cannot read the load in the [${section}] section`);
  else if (color !== 'green') findings.add(color, `Load is ${color === 'red' ? 'CRITICAL' : 'HIGH'}`);
}

function judgeUptime({ rules }: Case, seconds: number | undefined, findings: Findings): void {
  const { minSec, maxSec, color } = ofKind(rules, 'UP')[0] ?? BUILT_IN.UP;
  if (seconds === undefined) findings.add('yellow', 'Cannot read the uptime in the [uptime] section');
  else if (seconds < minSec) findings.add(color, 'Machine recently rebooted');
  else if (seconds > maxSec) findings.add(color, `Machine has been up more than ${Math.floor(maxSec / DAY_SEC)} days`);
}

function judgeClock({ report, rules, receivedSec }: Case, findings: Findings): void {
  const [rule] = ofKind(rules, 'CLOCK');
  const clientSec = Number(/^epoch: *(\d+(?:\.\d+)?)/m.exec(report.get('clock') ?? '')?.[1]);
  const delaySec = Number(/^Cachedelay: *(\d+)/m.exec(report.get('msgcache') ?? '')?.[1] ?? 0);
  const offSec = Math.trunc(receivedSec - clientSec - delaySec);
  const line = `System clock is ${offSec} seconds off`;
  if (Number.isNaN(offSec)) {
    if (rule && rule.maxSec < Infinity) findings.add('yellow', 'Cannot read the time in the [clock] section');
  } else if (rule && Math.abs(offSec) > rule.maxSec) findings.add(rule.color, `${line} (max ${rule.maxSec})`);
  else findings.text += `${line}\n`;
}

export const unixCpu: Check = (given, system) => {
  const { report, options } = given;
  const uptime = report.get('uptime');
  if (uptime === undefined) return missingSection(given, system, 'cpu', 'uptime');
  const seconds = uptimeSec(uptime);
  const load = Number(LOADS.exec(uptime)?.[1]?.replace(',', '.'));
  const [findings, ownColumn] = [new Findings(), new Findings()];
  judgeLoad(given, load, 'uptime', findings);
  judgeUptime(given, seconds, options.hasUptimeColumn ? ownColumn : findings);
  judgeClock(given, findings);

  const users = countFilledLines(report.get('who') ?? '');
  const processes = Math.max(0, countFilledLines(report.get('ps') ?? '') - 1);
  const figures = `${uptimeWords(seconds)}, ${users} users, ${processes} procs, load=${Number.isNaN(load) ? '' : load.toFixed(2)}`;
  const top = options.withoutListing.includes('cpu') ? undefined : report.get('top');
  const date = report.get('date') === undefined ? given.date.toLowerCase() : given.date;
  const text = `${date} ${figures}\n${findings.paragraph}${top === undefined ? '' : `\n${top}`}`;
  const cpu = { column: 'cpu', color: findings.color, text };
  if (!options.hasUptimeColumn) return [cpu];
  const verdict = `${date} Uptime ${isFailure(ownColumn.color) ? 'Not OK' : 'OK'}`;
  const detail = seconds === undefined ? ownColumn.text : `System has been ${uptimeWords(seconds)}\n`;
  return [cpu, { column: 'uptime', color: ownColumn.color, text: `${verdict}\n\n${detail}` }];
};

function plainStatus({ date }: Case, column: Bytes, findings: Findings, detail: Bytes | undefined): Status {
  const { color, paragraph } = findings;
  const body = detail === undefined ? '' : `${detail}\n`;
  return { column, color, text: `${date} ${isFailure(color) ? 'NOT ok' : 'OK'}\n${paragraph}${body}` };
}

export const windowsUptime: Check = (given) => {
  const text = given.report.get('uptime');
  if (text === undefined) return [];
  const [, seconds, detail] = /sec: *(\d+).*(?:\n([^]*))?/.exec(text) ?? [];
  const findings = new Findings();
  judgeUptime(given, seconds === undefined ? undefined : Number(seconds), findings);
  return [plainStatus(given, 'uptime', findings, detail)];
};

export const windowsClock: Check = (given) => {
  const text = given.report.get('clock');
  const findings = new Findings();
  judgeClock(given, findings);
  if (text === undefined && findings.text === '') return [];
  if (findings.text === '') findings.add('yellow', 'Cannot read the time in the [clock] section');
  return [plainStatus(given, 'timediff', findings, /local[^]*/.exec(text ?? '')?.[0])];
};

export const windowsUsers: Check = (given) => {
  const text = given.report.get('who');
  return text === undefined ? [] : [plainStatus(given, 'who', new Findings(), text)];
};

/** The client writes the first line itself. */
export const windowsCpu: Check = (given, system) => {
  const text = given.report.get('cpu');
  if (text === undefined) return missingSection(given, system, 'cpu', 'cpu');
  const findings = new Findings();
  judgeLoad(given, Number(/load=(\d+)/.exec(text)?.[1]), 'cpu', findings);
  const at = text.indexOf('CPU states');
  const head = at < 0 ? text : text.slice(0, at).replace(/\n$/, '');
  const listing = at < 0 || given.options.withoutListing.includes('cpu') ? '' : `${text.slice(at)}\n`;
  const gap = findings.text && !head.endsWith('\n') ? '\n' : '';
  return [{ column: 'cpu', color: findings.color, text: `${given.date} ${head}${gap}${findings.paragraph}${listing}` }];
};
