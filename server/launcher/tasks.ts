import { Cron } from 'croner';
import { type Diagnostic, diagnostic, type Place } from '../../lib/config/diagnostics.js';
import { didYouMean } from '../../lib/config/nearest.js';
import { withoutComment } from '../../lib/config/env-file.js';
import { INCLUDE_WORDS, meaningfulLines, type Source, type SourceLine } from '../../lib/config/source.js';
import { errorText, UserError } from '../../lib/process/errors.js';
import { decodeText } from '../../lib/protocol/bytes.js';
import { compilePattern } from '../../lib/regex/pattern.js';

/** One section of tasks.cfg. Variables are still unexpanded. */
export interface Task {
  readonly name: string;
  command: string;
  isDisabled: boolean;
  isLeaderOnly?: true;
  envFile?: string;
  envArea?: string;
  logFile?: string;
  needs?: string;
  after?: string;
  group?: string;
  onHost?: string;
  cronDate?: string;
  intervalSec?: number;
  maxTimeSec?: number;
}

export interface TaskList {
  readonly tasks: readonly Task[];
  readonly groupLimits: ReadonlyMap<string, number>;
}

const UNIT_SECONDS: Record<string, number> = { '': 1, s: 1, m: 60, h: 3600, d: 86_400 };

function seconds(text: string): number {
  const [, count, unit = ''] = /^(\d+)\s*([smhd]?)$/.exec(text.toLowerCase()) ?? [];
  if (count === undefined) throw new UserError(`expected a time like 30, 5m, 2h or 1d, but found "${text}"`);
  return Number(count) * (UNIT_SECONDS[unit] ?? 1);
}

/** The first time after `afterMs` that a CRONDATE matches, in local time. */
export function nextCronMs(cronDate: string, afterMs: number): number {
  // crontab reads `5/10` as "from 5 on, every 10"; croner wants the end of the range spelled out.
  const lastValues = [59, 23, 31, 12, 7];
  const fields = cronDate
    .split(/\s+/)
    .map((field, index) => field.replace(/(?<=^|,)(\d+)\//g, `$1-${lastValues[index] ?? ''}/`));
  return new Cron(fields.join(' '), { mode: '5-part' }).nextRun(new Date(afterMs))?.getTime() ?? Infinity;
}

function checkedCronDate(text: string): string {
  try {
    if (nextCronMs(text, 0) < Infinity) return text;
  } catch {
    // Reported below, in the terms of tasks.cfg.
  }
  throw new UserError(`expected a minute, hour, day, month and weekday, like "30 4 1 * *", but found "${text}"`);
}

function amendedCommand(command: string, value: string): string {
  if (value.startsWith('+')) return `${command} ${value.slice(1).trim()}`.trim();
  return value.startsWith('-') ? command.replace(value.slice(1), '').trim() : value;
}

function checkedPattern(text: string): string {
  compilePattern(text);
  return text;
}

const unquoted = (text: string): string => text.replace(/^"(.*)"$/s, '$1');

const SWITCHES = new Map<string, Partial<Task>>([
  ['DISABLED', { isDisabled: true }],
  ['ENABLED', { isDisabled: false }],
  ['LEADER', { isLeaderOnly: true }],
]);

const KEYWORDS = new Map<string, (value: string, task: Task) => Partial<Task>>([
  ['CMD', (value, task) => ({ command: amendedCommand(task.command, value) })],
  ['ENVFILE', (value) => ({ envFile: unquoted(value) })],
  ['ENVAREA', (value) => ({ envArea: value })],
  ['LOGFILE', (value) => ({ logFile: unquoted(value) })],
  ['NEEDS', (value) => ({ needs: value })],
  ['AFTER', (value) => ({ after: value })],
  ['GROUP', (value) => ({ group: value })],
  ['ONHOST', (value) => ({ onHost: checkedPattern(value) })],
  ['CRONDATE', (value) => ({ cronDate: checkedCronDate(value) })],
  ['INTERVAL', (value) => ({ intervalSec: seconds(value) })],
  ['MAXTIME', (value) => ({ maxTimeSec: seconds(value) })],
]);

function needsItself(task: Task, tasks: ReadonlyMap<string, Task>): boolean {
  let needed = tasks.get(task.needs ?? '');
  for (let steps = tasks.size; needed && needed !== task && steps > 0; steps--) needed = tasks.get(needed.needs ?? '');
  return needed === task;
}

interface ParsedTasks extends TaskList {
  readonly diagnostics: Diagnostic[];
  /** The lines that gave a task's keyword its value, amendments included. */
  readonly linesOf: (task: Task, keyword: string) => SourceLine[];
}

export function parseTasks(source: Pick<Source, 'lines'>): ParsedTasks {
  const tasks = new Map<string, Task>();
  const groupLimits = new Map<string, number>();
  const diagnostics: Diagnostic[] = [];
  const headings = new Map<Task, Place>();
  const needsLines = new Map<Task, Place>();
  const lines = new Map<string, SourceLine[]>();
  const linesOf: ParsedTasks['linesOf'] = ({ name }, keyword) => lines.get(`${keyword} ${name}`) ?? [];
  const report = (place: Place, message: string): void => void diagnostics.push(diagnostic(place, message));
  let task: Task | undefined;

  for (const line of meaningfulLines(source)) {
    const text = withoutComment(decodeText(line.text));
    if (text.startsWith('[')) {
      const name = /^\[(.*)\]$/.exec(text)?.[1]?.trim() ?? '';
      // The lines under a broken heading go to a task that is not kept, rather than to the one above.
      task = tasks.get(name) ?? { name, command: '', isDisabled: false };
      if (!name) report(line, `expected a heading like [name], but found "${text}"; the section is left out`);
      else if (!tasks.has(name)) {
        tasks.set(name, task);
        headings.set(task, line);
      }
      continue;
    }
    const [, word = '', value = ''] = /^(\S*)\s*(.*)$/s.exec(text) ?? [];
    const keyword = word.toUpperCase();
    const [, group, limit] = (keyword === 'GROUP' && /^(\S+)\s+(\d+)$/.exec(value)) || [];
    const read = KEYWORDS.get(keyword);
    if (group !== undefined) groupLimits.set(group, Math.max(1, Number(limit)));
    else if (!task) report(line, `expected a heading like [name] or "GROUP name limit", but found "${text}"`);
    else if (SWITCHES.has(keyword)) Object.assign(task, SWITCHES.get(keyword));
    else if (!read) {
      const known = [...KEYWORDS.keys(), ...SWITCHES.keys()];
      const hint = didYouMean(word, [...known, ...INCLUDE_WORDS]);
      report(line, `expected one of ${known.join(', ')}, but found "${word}"${hint}`);
    } else {
      try {
        if (!value) throw new UserError('expected a value, but found none');
        Object.assign(task, read(value, task));
        lines.set(`${keyword} ${task.name}`, [...linesOf(task, keyword), line]);
        if (keyword === 'NEEDS') needsLines.set(task, line);
      } catch (error) {
        // Without its schedule or host, the task would run without pause, or where it must not.
        task.isDisabled = true;
        report(line, `${keyword}: ${errorText(error)}; [${task.name}] is disabled`);
      }
    }
  }

  for (const [each, place] of headings) {
    if (each.command) continue;
    if (!each.isDisabled) report(place, `expected a CMD line in [${each.name}], but found none`);
    tasks.delete(each.name);
  }
  for (const [each, place] of needsLines) {
    if (tasks.has(each.needs ?? '') && !needsItself(each, tasks)) continue;
    const hint = didYouMean(each.needs ?? '', [...tasks.keys()]);
    report(place, `NEEDS: expected another task that does not need this one, but found "${each.needs ?? ''}"${hint}`);
    delete each.needs;
  }
  return { tasks: [...tasks.values()], groupLimits, diagnostics, linesOf };
}

/** The list as a tasks.cfg with no includes or amendments. */
export function formatTasks({ tasks, groupLimits }: TaskList): string {
  const sections = tasks.map((task) => {
    const values = {
      CMD: task.command,
      DISABLED: task.isDisabled ? '' : undefined,
      LEADER: task.isLeaderOnly && '',
      GROUP: task.group,
      NEEDS: task.needs,
      AFTER: task.after,
      INTERVAL: task.intervalSec,
      CRONDATE: task.cronDate,
      MAXTIME: task.maxTimeSec,
      LOGFILE: task.logFile,
      ENVFILE: task.envFile,
      ENVAREA: task.envArea,
      ONHOST: task.onHost,
    };
    const lines = Object.entries(values).flatMap(([keyword, value]) =>
      value === undefined ? [] : `\t${keyword} ${value}`.trimEnd(),
    );
    return `[${task.name}]\n${lines.join('\n')}\n\n`;
  });
  return `${[...groupLimits].map(([name, limit]) => `GROUP ${name} ${limit}\n`).join('')}\n${sections.join('')}`;
}
