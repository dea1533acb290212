// Where a site keeps its files, going by its settings and by the options in its tasks.cfg.
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { currentCommand, OLD_FILES } from '../../lib/config/old-names.js';
import { configFile, hostsFile, setting, SETTING_NAMES, SHIPPED_ETC, siteEtc } from '../../lib/config/settings.js';
import { readSource } from '../../lib/config/source.js';
import { namesIn } from '../../lib/files/folders.js';
import { isInside } from '../../lib/files/paths.js';
import { errorText } from '../../lib/process/errors.js';
import { programName } from '../../lib/process/home-tools.js';
import { log } from '../../lib/process/log.js';
import { parseCommandLine } from '../../server/launcher/command-line.js';
import { expandFor, taskEnvironment } from '../../server/launcher/environment.js';
import { readTasks } from '../../server/launcher/task-file.js';
import { CATALOG } from '../catalog.js';

const PATH_SETTING = /^(?:XYMON(?:VAR|TMP|SERVERLOGS|RRDS|HISTLOGS|\w+DIR)|CLIENTLOGS|HOSTSCFG|BIGBOARD_\w+)$/;
const LOG_OPTIONS = ['LOGFILE', 'log', 'ack-log', 'trace', 'dnslog'];
const CONFIG_OPTIONS = ['ENVFILE', 'env', 'config', 'hosts', 'bbhosts', 'alerts'];

/** A path that a task is given, with the name of the option, or with LOGFILE or ENVFILE. */
export interface TaskPath {
  readonly command: string;
  readonly option: string;
  readonly path: string;
}

export const homeFolder = (): string => resolve(setting('XYMONHOME'));
export const isLog = ({ option }: TaskPath): boolean => LOG_OPTIONS.includes(option);
export const isConfig = ({ option }: TaskPath): boolean => CONFIG_OPTIONS.includes(option);
export function pathSettings(env = process.env): Record<string, string> {
  const pairs = SETTING_NAMES.filter((name) => PATH_SETTING.test(name)).map(
    (name) => [name, hostsFile(setting(name, env))] as const,
  );
  return Object.fromEntries(
    pairs.filter(([, path]) => path.startsWith('/')).map(([name, path]) => [name, resolve(path)]),
  );
}

/** Of an external program, only the LOGFILE and ENVFILE count. */
export function taskPaths(): TaskPath[] {
  return readTasks(configFile('tasks.cfg')).list.tasks.flatMap((task) => {
    if (task.isDisabled) return [];
    try {
      const env = taskEnvironment(task, process.env);
      const { program, args } = parseCommandLine(expandFor(task, task.command, env));
      const command = currentCommand(programName(program, env));
      const options = args.map((word, index) => (/^--[^=]+$/.test(word) ? `${word}=${args[index + 1] ?? ''}` : word));
      return [
        ...(CATALOG.has(command) ? options : []),
        `--LOGFILE=${expandFor(task, task.logFile ?? '', env)}`,
        `--ENVFILE=${expandFor(task, task.envFile ?? '', env)}`,
      ].flatMap((word) => {
        const [, option = '', path] = /^--([^=]+)=!?(\/.*)$/s.exec(word) ?? [];
        const isFile = path !== undefined && !/^\/(?:dev\/|$)/.test(path) && !/url$|filter/.test(option);
        return isFile ? [{ command, option, path: resolve(path) }] : [];
      });
    } catch (error) {
      log.warn(`the files of [${task.name}] are not known: ${errorText(error)}`);
      return [];
    }
  });
}

/** The site's configuration files, and all that they include. */
export function configPaths(tasks: readonly TaskPath[]): string[] {
  const names = [...namesIn(siteEtc()), ...namesIn(SHIPPED_ETC)].filter(
    (name) => name.endsWith('.cfg') || OLD_FILES.has(name),
  );
  const tops = [
    hostsFile(),
    ...names.map((name) => configFile(name)),
    ...tasks.filter(isConfig).map(({ path }) => path),
  ];
  const paths = [...new Set(tops)].flatMap((top) => readSource(top, ['dispinclude', 'netinclude', 'source']).paths);
  return [...new Set(paths)].filter(
    (path) => existsSync(path) && (isInside(path, homeFolder()) || !isInside(path, SHIPPED_ETC)),
  );
}

/** The alert workers' files, which may not exist yet. */
export function alertDatabases(tasks: readonly TaskPath[]): string[] {
  const standard = namesIn(setting('XYMONTMP')).filter((name) => /^alerts(?:-[\da-f]{8})?\.db$/.test(name));
  const chosen = tasks.filter(({ command, option }) => option === 'checkpoint-file' && command !== 'xymond');
  return [
    ...new Set([
      ...standard.map((name) => join(resolve(setting('XYMONTMP')), name)),
      ...chosen.map(({ path }) => `${path}.db`),
    ]),
  ];
}
