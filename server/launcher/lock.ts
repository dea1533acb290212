import { linkSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { setting } from '../../lib/config/settings.js';
import { errorCode, errorText, UserError } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import { endGroup, identify, type Identity, isAlive } from './process-groups.js';
import { STOP_GRACE_MS } from './schedule.js';

/** Named after the task list, since a client's launcher may share the folder with the server's. */
export const lockFileOf = (taskFile: string): string => join(setting('XYMONTMP'), `${basename(taskFile)}.lock`);

/** The launcher comes first, then its tasks in the order of their start. */
export function readProcesses(file: string): Identity[] {
  try {
    return (JSON.parse(readFileSync(file, 'utf8')) as Identity[]).filter(({ pid }) => pid > 0);
  } catch {
    return [];
  }
}

/** Keeps a second launcher away, and tells the next one what a killed launcher left running. */
export class LauncherLock {
  private readonly owner = identify(process.pid);
  private readonly draft: string;

  private constructor(private readonly file: string) {
    this.draft = `${file}.${process.pid}`;
  }

  static async take(file: string): Promise<LauncherLock> {
    const lock = new LauncherLock(file);
    const [owner, ...tasks] = readProcesses(file);
    if (owner && isAlive(owner)) {
      throw new UserError(`Bigboard is already running on this home, as process ${owner.pid}`);
    }
    const survivors = tasks.filter(isAlive);
    try {
      writeFileSync(lock.draft, JSON.stringify([lock.owner, ...survivors]));
      // A rival may have taken the lock since we looked; then the link fails.
      const [latest] = readProcesses(file);
      if (latest?.pid === owner?.pid) rmSync(file, { force: true });
      linkSync(lock.draft, file);
    } catch (error) {
      if (errorCode(error) === 'EEXIST') throw new UserError('Bigboard is already starting on this home');
      const reason = `cannot write ${file}: ${errorText(error)}`;
      if (!['ENOSPC', 'EDQUOT'].includes(errorCode(error) ?? '')) throw new UserError(reason);
      // A full disk must not stop the monitoring, and the daemon's socket keeps a second daemon away.
      log.warn(reason);
    } finally {
      rmSync(lock.draft, { force: true });
    }
    if (survivors.length) log.warn(`stopping ${survivors.length} task(s) left by a launcher that was killed`);
    for (const task of survivors.reverse()) await endGroup(task.pid, STOP_GRACE_MS, () => isAlive(task));
    return lock;
  }

  record(tasks: Iterable<Identity>): void {
    try {
      writeFileSync(this.draft, JSON.stringify([this.owner, ...tasks]));
      renameSync(this.draft, this.file);
    } catch (error) {
      log.warn(`cannot record the running tasks: ${errorText(error)}`);
    }
  }

  release(): void {
    rmSync(this.file, { force: true });
  }
}
