import { resolve } from 'node:path';
import { UserError } from '../../lib/process/errors.js';
import { stopRequested } from '../../lib/process/lifecycle.js';
import { log } from '../../lib/process/log.js';
import { makeBackup } from '../backup/make.js';
import { defineCommand } from '../command.js';
import { enterHome, HOME_OPTION } from '../home.js';
import { refuseInPackage } from '../site/package.js';

const MADE_WITH_WARNINGS = 2;

export default defineCommand({
  usage: '[--home DIR] NEW-FOLDER',
  operands: 'any',
  options: HOME_OPTION,
  async run({ home }, [folder, ...surplus]): Promise<number> {
    if (!folder || surplus.length)
      throw new UserError('expected one folder to make, as in: bigboard backup --home DIR monday');
    refuseInPackage(folder);
    enterHome(home);
    const stop = new AbortController();
    void stopRequested().then(() => stop.abort());
    const manifest = await makeBackup(resolve(folder), stop.signal);
    for (const warning of manifest.warnings) log.warn(warning);
    const count = manifest.items.filter(({ sha256 }) => sha256).length;
    console.log(`Copied ${count} files of ${manifest.home} to ${resolve(folder)}`);
    return manifest.warnings.length ? MADE_WITH_WARNINGS : 0;
  },
});
