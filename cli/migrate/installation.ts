// Finds a site's files, and reads its settings and tasks as its own launcher would.
import { basename, dirname, join, resolve } from 'node:path';
import { formatDiagnostic } from '../../lib/config/diagnostics.js';
import { applyEnvFile, expandVariables } from '../../lib/config/env-file.js';
import { currentCommand, OLD_FILES } from '../../lib/config/old-names.js';
import { type Environment, setting, type SettingName } from '../../lib/config/settings.js';
import { readSource, type Source } from '../../lib/config/source.js';
import { UserError } from '../../lib/process/errors.js';
import { isHomeTool } from '../../lib/process/home-tools.js';
import { parseCommandLine } from '../../server/launcher/command-line.js';
import { parseTasks, type Task } from '../../server/launcher/tasks.js';
import { CATALOG } from '../catalog.js';
import type { Tree } from './tree.js';

export const MORE_INCLUDE_WORDS = ['source', 'dispinclude', 'netinclude'];

/** A task with its variables expanded. */
export interface SiteTask {
  readonly task: Task;
  readonly env: Environment;
  readonly program: string;
  readonly args: readonly string[];
  /** The program behind xymond_channel. */
  readonly worker: string | undefined;
  readonly envFile: string | undefined;
  readonly logFile: string | undefined;
}

const commandOf = (program: string): string => currentCommand(basename(program));

/** By its name alone. */
export const isOurs = (program: string): boolean =>
  isHomeTool(basename(program, '.sh')) || CATALOG.has(commandOf(program));

export const optionOf = ({ args }: Pick<SiteTask, 'args'>, name: string): string | undefined =>
  args.findLast((word) => word.startsWith(`--${name}=`))?.slice(name.length + 3);

function fileIn(tree: Tree, folder: string, name: string): string | undefined {
  const names = [name, ...[...OLD_FILES].flatMap(([old, current]) => (current === name ? old : []))];
  return names.map((each) => join(folder, each)).find((path) => tree.stat(path)?.isFile());
}

export class Installation {
  readonly etc: string;
  readonly env: Environment;
  readonly tasksFile: string;
  readonly tasks: readonly SiteTask[];

  constructor(
    readonly tree: Tree,
    readonly settingsFile: string,
  ) {
    this.etc = dirname(settingsFile);
    this.env = { XYMONHOME: dirname(this.etc) };
    const { isReadable, diagnostics } = this.apply(settingsFile, this.env);
    if (!isReadable) throw new UserError(diagnostics.map(formatDiagnostic).join('; '));
    const tasksFile = this.file('tasks.cfg');
    if (!tasksFile) throw new UserError(`there is no tasks.cfg or hobbitlaunch.cfg in ${tree.local(this.etc)}`);
    this.tasksFile = tasksFile;
    this.tasks = parseTasks(this.read(tasksFile)).tasks.flatMap((task) => this.expand(task));
  }

  /** `given` is the XYMONHOME, its parent, its etc folder or its xymonserver.cfg. */
  static find(tree: Tree, given: string): Installation {
    const path = tree.own(resolve(given));
    const file = tree.stat(path)?.isFile()
      ? path
      : ['', 'etc', 'server/etc'].map((folder) => fileIn(tree, join(path, folder), 'xymonserver.cfg')).find(Boolean);
    if (!file)
      throw new UserError(
        `found no xymonserver.cfg or hobbitserver.cfg in ${tree.local(path)}, its etc or its server/etc`,
      );
    const site = new Installation(tree, file);
    const home = site.folder('XYMONHOME');
    const etc = join(home, 'etc');
    if (!tree.stat(home) || (tree.stat(etc) && tree.real(etc) !== tree.real(site.etc))) {
      throw new UserError(
        `${tree.local(file)} belongs to a site in ${home}. For a copy of a site, name the folder that stands for / with --root`,
      );
    }
    return site;
  }

  folder(name: SettingName): string {
    return resolve(this.etc, '..', setting(name, this.env).replace(/^!/, ''));
  }

  /** A file in etc/, under today's name or Hobbit's. */
  file(name: string): string | undefined {
    return fileIn(this.tree, this.etc, name);
  }

  read(file: string, onInclude?: (path: string) => void): Source {
    return readSource(this.unresolved(file), MORE_INCLUDE_WORDS, (path) => {
      onInclude?.(this.tree.own(path));
      return this.tree.local(this.tree.own(path));
    });
  }

  /** The tasks that run one of our commands, by itself or behind xymond_channel. */
  running(command: string): SiteTask[] {
    return this.tasks.filter(
      ({ task, program, worker }) => !task.isDisabled && commandOf(worker ?? program) === command,
    );
  }

  /** What those tasks give an option, each value once. */
  options(command: string, name: string, fallback?: string): string[] {
    const values = this.running(command).flatMap((task) => optionOf(task, name) ?? fallback ?? []);
    return [...new Set(values.length ? values : fallback ? [fallback] : [])].map((path) => resolve('/', path));
  }

  /** A file that is a link still has its relative includes beside the link. */
  private unresolved(file: string): string {
    const beside = join(this.tree.local(dirname(file)), basename(file));
    return this.tree.root === '/' ? beside : this.tree.local(file);
  }

  private apply(file: string, env: Environment, area?: string): ReturnType<typeof applyEnvFile> {
    return applyEnvFile(this.unresolved(file), env, area, (path) => this.tree.local(this.tree.own(path)));
  }

  private expand(task: Task): SiteTask[] {
    const env = { ...this.env };
    const expanded = (text: string): string => expandVariables(text, env, () => undefined);
    const envFile = task.envFile && expanded(task.envFile);
    if (envFile) this.apply(envFile, env, task.envArea);
    try {
      const { program, args } = parseCommandLine(expanded(task.command));
      const worker = commandOf(program) === 'xymond_channel' ? args.find((word) => !word.startsWith('-')) : undefined;
      return [{ task, env, envFile, logFile: task.logFile && expanded(task.logFile), program, args, worker }];
    } catch {
      // With no program, it has no files either.
      return [];
    }
  }
}
