import { type ChildProcess, spawn } from 'node:child_process';
import { closeSync, mkdirSync, openSync } from 'node:fs';
import { dirname } from 'node:path';
import { currentCommand } from '../../lib/config/old-names.js';
import { programName } from '../../lib/process/home-tools.js';
import { bigboardScript } from '../../lib/process/installation.js';
import { READY_FD_VARIABLE } from '../../lib/process/lifecycle.js';
import { logDescriptor } from '../../lib/process/log.js';
import { parseCommandLine } from './command-line.js';
import { engineOptions } from './engine.js';
import { expandFor, taskEnvironment } from './environment.js';
import type { Task } from './tasks.js';

export interface Spawned {
  readonly child: ChildProcess;
  /** Which of our commands it runs, if any. */
  readonly builtIn: string | undefined;
  readonly logFile: string | undefined;
}

/**
 * Starts a task in a process group of its own, so that Ctrl-C reaches only the launcher, and a stop reaches the
 * task's children too. With `pipesErrors`, the log of a built-in task that has no LOGFILE comes to `child.stderr`.
 */
export function spawnTask(task: Task, builtIns: ReadonlySet<string>, pipesErrors: boolean): Spawned {
  const env = taskEnvironment(task, process.env);
  const { program, args, variables } = parseCommandLine(expandFor(task, task.command, env));
  const logFile = task.logFile === undefined ? undefined : expandFor(task, task.logFile, env);
  if (logFile) mkdirSync(dirname(logFile), { recursive: true });
  const output = logFile ? openSync(logFile, 'a') : logDescriptor();
  Object.assign(env, variables, logFile && { XYMONLAUNCH_LOGFILENAME: logFile });
  try {
    const name = programName(program, env);
    if (!builtIns.has(currentCommand(name))) {
      const child = spawn(program, args, { env, detached: true, stdio: ['ignore', output, output] });
      return { child, builtIn: undefined, logFile };
    }
    const child = spawn(process.execPath, [...engineOptions(currentCommand(name)), bigboardScript, name, ...args], {
      env: { ...env, [READY_FD_VARIABLE]: '3' },
      detached: true,
      stdio: ['ignore', output, pipesErrors && !logFile ? 'pipe' : output, 'pipe'],
    });
    return { child, builtIn: currentCommand(name), logFile };
  } finally {
    if (logFile) closeSync(output);
  }
}
