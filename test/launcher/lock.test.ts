import fs from 'node:fs';
import { expect, test } from 'vitest';
import { LauncherLock, readProcesses } from '../../server/launcher/lock.js';
import { scratchFolder } from '../support/site.js';

test.runIf(fs.existsSync('/dev/full'))(
  'a full disk does not stop a start, and the lock is made once there is room',
  async () => {
    const file = `${scratchFolder()}/tasks.cfg.lock`;
    fs.symlinkSync('/dev/full', `${file}.${process.pid}`);
    const lock = await LauncherLock.take(file);
    expect(readProcesses(file)).toEqual([]);
    lock.record([]);
    await expect(LauncherLock.take(file)).rejects.toThrow('already running');
  },
);
