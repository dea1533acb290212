// What the launcher knows of its tasks, in a file, so that it can be read after a stop or a crash too.
import { readFileSync } from 'node:fs';
import { replaceQuickly } from '../../lib/files/replace.js';
import { errorCode, errorText, UserError } from '../../lib/process/errors.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import { encodeText } from '../../lib/protocol/bytes.js';
import { clockSec } from '../../lib/time/clock.js';
import { lockFileOf } from './lock.js';

const FORMAT = 1;

export interface TaskReport {
  readonly name: string;
  /** `waiting` is due, but held up by NEEDS, AFTER or GROUP. `standby` waits for this machine to lead. */
  readonly state:
    'running' | 'stopping' | 'scheduled' | 'waiting' | 'restarting' | 'paused' | 'standby' | 'disabled' | 'stopped';
  readonly pid: number | null;
  readonly startedSec: number | null;
  readonly starts: number;
  /** Null for a task with a schedule. */
  readonly restarts: number | null;
  readonly lastExit: { readonly atSec: number; readonly hasFailed: boolean; readonly how: string } | null;
  readonly nextRunSec: number | null;
}

interface LauncherReport {
  readonly format: number;
  readonly pid: number;
  readonly startedSec: number;
  readonly tasks: readonly TaskReport[];
}

const reportFileOf = (taskFile: string): string => lockFileOf(taskFile).replace(/lock$/, 'state');

export function reportWriter(taskFile: string): (tasks: readonly TaskReport[]) => void {
  const [file, startedSec] = [reportFileOf(taskFile), clockSec()];
  let written = '';
  return (tasks) => {
    const text = JSON.stringify({ format: FORMAT, pid: process.pid, startedSec, tasks } satisfies LauncherReport);
    if (text === written) return;
    try {
      replaceQuickly(file, encodeText(text));
      written = text;
    } catch (error) {
      warnThrottled('task-report', `cannot record the state of the tasks: ${errorText(error)}`);
    }
  };
}

/** Nothing, if there is none that this version understands. */
export function readReport(taskFile: string): LauncherReport | undefined {
  try {
    const report = JSON.parse(readFileSync(reportFileOf(taskFile), 'utf8')) as LauncherReport | null;
    return report?.format === FORMAT ? report : undefined;
  } catch (error) {
    if (error instanceof SyntaxError || errorCode(error) === 'ENOENT') return undefined;
    throw new UserError(`cannot read the state of the tasks; run this as the site's user: ${errorText(error)}`);
  }
}
