import { existsSync, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { type } from 'node:os';
import { dirname, resolve } from 'node:path';
import { formatDiagnostic, logDiagnostics } from '../../lib/config/diagnostics.js';
import { applyEnvFile, expandVariables } from '../../lib/config/env-file.js';
import { type Environment, hostsFile, setting, SETTING_NAMES } from '../../lib/config/settings.js';
import { errorText, UserError } from '../../lib/process/errors.js';
import { bigboardScript } from '../../lib/process/installation.js';
import { log } from '../../lib/process/log.js';
import type { Task } from './tasks.js';

/** The names by which scripts written for Big Brother and Hobbit know our settings. */
const OLD_NAMES = {
  BB: 'XYMON',
  BBDISP: 'XYMSRV',
  BBDISPLAYS: 'XYMSERVERS',
  BBPORT: 'XYMONDPORT',
  BBHOME: 'XYMONHOME',
  BBVAR: 'XYMONVAR',
  BBTMP: 'XYMONTMP',
  BBRRDS: 'XYMONRRDS',
  BBWWW: 'XYMONWWWDIR',
  BBWEB: 'XYMONWEB',
  BBSERVERLOGS: 'XYMONSERVERLOGS',
  BBSERVERHOSTNAME: 'XYMONSERVERHOSTNAME',
  BBSERVERIP: 'XYMONSERVERIP',
  BBOSTYPE: 'SERVEROSTYPE',
};

/** Scripts call these as $GREP, $AWK and so on. */
const TOOLS = 'awk cat cp cut date egrep expr find grep head id ln ls mv rm sed sort tail touch tr uniq uptime wc who';

const senderPath = (env: Environment): string => resolve(setting('XYMONTMP', env), 'bin', 'xymon');
const shellQuoted = (word: string): string => `'${word.replaceAll("'", `'\\''`)}'`;

/** Makes the data folders, and the one-word program that scripts run as $XYMON. */
export function prepareHome(env: Environment): void {
  const folders = (['XYMONVAR', 'XYMONSERVERLOGS', 'XYMONWWWDIR', 'XYMONRRDS'] as const).map((name) =>
    setting(name, env),
  );
  const sender = senderPath(env);
  const draft = `${sender}.${process.pid}`;
  const script = `#!/bin/sh\nexec ${shellQuoted(process.execPath)} ${shellQuoted(bigboardScript)} xymon "$@"\n`;
  try {
    for (const folder of [...folders, dirname(sender)]) mkdirSync(folder, { recursive: true });
    writeFileSync(draft, script, { mode: 0o755 });
    renameSync(draft, sender);
  } catch (error) {
    throw new UserError(`cannot set up the data folders: ${errorText(error)}; XYMONVAR says where they go`);
  }
}

export function expandFor(task: Task, text: string, env: Environment): string {
  return expandVariables(text, env, (name) => log.warn(`[${task.name}]: $${name} is not set`));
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
  for (const name of SETTING_NAMES) env[name] = setting(name, env);
  // A file taken over from Xymon names a program that may have gone with it.
  for (const name of ['XYMON', 'BB']) if (env[name]?.startsWith('/') && !existsSync(env[name])) env[name] = sender;
  env.SERVEROSTYPE ??= type().toLowerCase();
  env.BBHOSTS ??= hostsFile(env.HOSTSCFG);
  for (const [old, current] of Object.entries(OLD_NAMES)) env[old] ??= env[current];
  for (const tool of TOOLS.split(' ')) env[tool.toUpperCase()] ??= tool;
  env.TASKSLEEP = env.BBSLEEP = String(task.intervalSec ?? 0);
  return env;
}
