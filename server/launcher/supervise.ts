import { stopRequested } from '../../lib/process/lifecycle.js';
import { reopenLog } from '../../lib/process/log.js';
import { prepareHome } from './environment.js';
import type { Launcher } from './launcher.js';
import { LauncherLock, lockFileOf } from './lock.js';
import { reportWriter } from './report.js';
import { TaskFile } from './task-file.js';

/**
 * Runs the tasks of a file until a signal asks for a stop. `begin` is called once the home is ours, before any
 * task starts; a promise that it returns also ends the run when it settles.
 */
export async function supervise(
  file: string,
  launcher: Launcher,
  begin: () => Promise<void> | undefined,
): Promise<void> {
  const stop = stopRequested();
  prepareHome(process.env);
  const lock = await LauncherLock.take(lockFileOf(file));
  const writeReport = reportWriter(file);
  for (const event of ['settled', 'stopped'] as const) launcher.on(event, () => writeReport(launcher.report()));
  let tasks: TaskFile | undefined;
  try {
    tasks = new TaskFile(file, (list) => launcher.apply(list));
    process.on('SIGHUP', () => {
      reopenLog();
      tasks?.reload();
    });
    const ended = begin() ?? stop;
    launcher.on('changed', (running) => lock.record(running)).apply(tasks.list);
    await Promise.race([stop, ended]);
  } finally {
    await launcher.shutDown();
    await tasks?.close();
    lock.release();
  }
}
