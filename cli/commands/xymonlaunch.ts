import { join } from 'node:path';
import { configFile, setting } from '../../lib/config/settings.js';
import { detach, writePidFile } from '../../lib/process/detach.js';
import { announceReady, isReadinessAwaited } from '../../lib/process/lifecycle.js';
import { logToFile } from '../../lib/process/log.js';
import { Launcher } from '../../server/launcher/launcher.js';
import { spawnTask } from '../../server/launcher/spawn.js';
import { supervise } from '../../server/launcher/supervise.js';
import { readTasks } from '../../server/launcher/task-file.js';
import { formatTasks } from '../../server/launcher/tasks.js';
import { CATALOG } from '../catalog.js';
import { defineCommand } from '../command.js';

export default defineCommand({
  usage: '[options]',
  options: {
    config: { type: 'string', describe: 'The task list (default: etc/tasks.cfg)' },
    log: { type: 'string', describe: 'Log to this file (in the background, the default is xymonlaunch.log)' },
    pidfile: { type: 'string', describe: 'Write the process id to this file' },
    verbose: { type: 'boolean', describe: 'Log every start of a task' },
    dump: { type: 'boolean', describe: 'Print the tasks as they are understood, and exit' },
    'no-daemon': { type: 'boolean', describe: 'Stay in the foreground' },
  },
  async run(options): Promise<void> {
    const file = options.config ?? configFile('tasks.cfg');
    if (options.dump) return void process.stdout.write(formatTasks(readTasks(file).list));
    if (!options['no-daemon'] && (await detach())) return;
    const logFile = options.log ?? (isReadinessAwaited() && join(setting('XYMONSERVERLOGS'), 'xymonlaunch.log'));
    const builtIns = new Set(CATALOG.keys());
    const launcher = new Launcher((task) => spawnTask(task, builtIns, false), options.verbose === true);
    await supervise(file, launcher, (): undefined => {
      if (options.pidfile) writePidFile(options.pidfile);
      if (logFile) logToFile(logFile);
      announceReady();
    });
  },
});
