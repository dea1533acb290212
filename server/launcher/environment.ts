import { existsSync, mkdirSync } from 'node:fs';
import { type } from 'node:os';
import { join, resolve } from 'node:path';
import { formatDiagnostic, logDiagnostics } from '../../lib/config/diagnostics.js';
import { applyEnvFile, expandVariables } from '../../lib/config/env-file.js';
import { OLD_VARIABLES } from '../../lib/config/old-names.js';
import { type Environment, hostsFile, setting, SETTING_NAMES } from '../../lib/config/settings.js';
import { errorText, UserError } from '../../lib/process/errors.js';
import { runnerOf, writeHomeTools, writeScript } from '../../lib/process/home-tools.js';
import { log } from '../../lib/process/log.js';
import type { Task } from './tasks.js';

/** Scripts call these as $GREP, $AWK and so on. */
const TOOLS = 'awk cat cp cut date egrep expr find grep head id ln ls mv rm sed sort tail touch tr uniq uptime wc who';

const senderPath = (env: Environment): string => resolve(setting('XYMONTMP', env), 'bin', 'xymon');

/** The one-word program that scripts run as $XYMON. It is ours even where the home's bin/ is Xymon's. */
export const writeSender = (env: Environment): void => writeScript(senderPath(env), `#!/bin/sh\n${runnerOf('xymon')}`);

/** Makes the data folders, and the programs that scripts call. */
export function prepareHome(env: Environment): void {
  try {
    for (const name of ['XYMONVAR', 'XYMONSERVERLOGS', 'XYMONWWWDIR', 'XYMONRRDS'] as const)
      mkdirSync(setting(name, env), { recursive: true });
    writeSender(env);
  } catch (error) {
    throw new UserError(`cannot set up the data folders: ${errorText(error)}; XYMONVAR says where they go`);
  }
  try {
    writeHomeTools(setting('XYMONHOME', env));
  } catch (error) {
    log.info(`the tools in the home's bin/ stay as they are: ${errorText(error)}`);
  }
}

export function expandFor(task: Task, text: string, env: Environment): string {
  return expandVariables(text, env, (name) => log.warn(`[${task.name}]: $${name} is not set`));
}

/** Fills in all that scripts expect: every setting, its old name, the usual tools, and the home's bin/ on the path. */
export function scriptEnvironment(env: Environment, sender = senderPath(env)): Environment {
  for (const name of SETTING_NAMES) env[name] = setting(name, env);
  const bin = resolve(setting('XYMONHOME', env), 'bin');
  const ours = existsSync(sender) ? sender : join(bin, 'xymon');
  env.XYMON ??= ours;
  // A file taken over from Xymon names a program that may have gone with it.
  for (const name of ['XYMON', 'BB']) if (env[name]?.startsWith('/') && !existsSync(env[name])) env[name] = ours;
  env.SERVEROSTYPE ??= type().toLowerCase();
  env.BBHOSTS ??= hostsFile(env.HOSTSCFG);
  for (const [old, current] of OLD_VARIABLES) env[old] ??= env[current];
  for (const tool of TOOLS.split(' ')) env[tool.toUpperCase()] ??= tool;
  env.PATH = [...new Set([...(env.PATH ?? '/usr/bin:/bin').split(':'), bin])].join(':');
  return env;
}

/** Defaults are filled in last, so that those derived from other settings follow the ENVFILE. */
export function taskEnvironment(task: Task, inherited: Environment): Environment {
  const sender = senderPath(inherited);
  const env: Environment = { XYMON: sender, ...inherited };
  if (task.envFile !== undefined) {
    const file = expandFor(task, task.envFile, env);
    const { isReadable, diagnostics } = applyEnvFile(file, env, task.envArea);
    if (!isReadable) throw new UserError(diagnostics.map(formatDiagnostic).join('; '));
    logDiagnostics(diagnostics);
  }
  env.TASKSLEEP = env.BBSLEEP = String(task.intervalSec ?? 0);
  return scriptEnvironment(env, sender);
}
