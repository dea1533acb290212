import { basename, join } from 'node:path';
import { setting } from '../../lib/config/settings.js';
import { stopRequested } from '../../lib/process/lifecycle.js';
import { reopenLog } from '../../lib/process/log.js';
import { prepareHome } from './environment.js';
import type { Launcher } from './launcher.js';
import { LauncherLock } from './lock.js';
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
  // Named after the file, since a client's launcher may share the folder with the server's.
  const lock = await LauncherLock.take(join(setting('XYMONTMP'), `${basename(file)}.lock`));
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
