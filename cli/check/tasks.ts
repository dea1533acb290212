import { hostname } from 'node:os';
import { resolve } from 'node:path';
import type { Severity } from '../../lib/config/diagnostics.js';
import { expandVariables } from '../../lib/config/env-file.js';
import { didYouMean } from '../../lib/config/nearest.js';
import { configFile, type Environment, SETTING_NAMES } from '../../lib/config/settings.js';
import { UserError } from '../../lib/process/errors.js';
import { compilePattern } from '../../lib/regex/pattern.js';
import { parseCommandLine } from '../../server/launcher/command-line.js';
import { taskEnvironment } from '../../server/launcher/environment.js';
import { parseTasks, type Task } from '../../server/launcher/tasks.js';
import { runAs } from './borrow.js';
import { checkCommand, type HostsUse } from './command.js';
import type { Findings } from './findings.js';
import { checkEnvFile } from './settings.js';

/** `word` picks the line, where several amend one keyword. */
type Complain = (keyword: string, word: string, message: string, severity?: Severity) => void;

async function checkTask(
  task: Task,
  inherited: Environment,
  findings: Findings,
  complain: Complain,
): Promise<HostsUse[]> {
  const expand = (keyword: string, text: string, env: Environment): string =>
    expandVariables(text, env, (name) =>
      complain(
        keyword,
        name,
        `$${name} is not set, so it stands for nothing${didYouMean(name, SETTING_NAMES)}`,
        'warning',
      ),
    );
  const { envFile, ...withoutFile } = task;
  const own: Environment = { XYMON: taskEnvironment(withoutFile, inherited).XYMON, ...inherited };
  if (envFile !== undefined) {
    const path = resolve(expand('ENVFILE', envFile, own));
    if (!findings.exists(path)) throw new UserError(`ENVFILE takes a file, but there is none at "${path}"`);
    checkEnvFile(path, own, findings, task.envArea);
  }
  const env = taskEnvironment(withoutFile, own);
  expand('LOGFILE', task.logFile ?? '', env);
  const { program, args, variables } = parseCommandLine(expand('CMD', task.command, env));
  const hostsUses: HostsUse[] = [];
  // The launcher makes the sender when it starts.
  if (program === env.XYMON) return hostsUses;
  await checkCommand([program, ...args], {
    env: { ...env, ...variables },
    findings,
    hostsUses,
    complain: (...fault) => complain('CMD', ...fault),
  });
  return hostsUses;
}

/** A task that does not run here may name programs and files that are not here, so only its form is checked. */
export async function checkTasks(env: Environment, findings: Findings): Promise<HostsUse[]> {
  const file = configFile('tasks.cfg', env);
  const { result: source } = runAs(env, () => findings.read(file));
  const { tasks, diagnostics, linesOf } = parseTasks(source);
  findings.add([...source.diagnostics, ...diagnostics]);
  if (source.isReadable && tasks.length === 0) findings.note({ file, line: 0 }, 'expected a task, but found none');
  const hostsUses: HostsUse[] = [];
  for (const task of tasks) {
    if (task.isDisabled || (task.onHost !== undefined && !compilePattern(task.onHost).test(hostname()))) continue;
    const complain: Complain = (keyword, word, message, severity) => {
      const lines = linesOf(task, keyword);
      const place = lines.findLast(({ text }) => text.includes(word)) ?? lines.at(-1);
      if (place) findings.note(place, `[${task.name}]: ${message}`, severity);
    };
    try {
      hostsUses.push(...(await checkTask(task, env, findings, complain)));
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      complain(error.message.startsWith('ENVFILE') ? 'ENVFILE' : 'CMD', '', error.message);
    }
  }
  return hostsUses;
}
