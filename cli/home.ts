import { resolve } from 'node:path';
import { configFile } from '../lib/config/settings.js';
import { isFolder } from '../lib/files/folders.js';
import { UserError } from '../lib/process/errors.js';
import { applyCommonOptions, COMMON_OPTIONS, type Options } from './command.js';

/** For a command that enters its home by itself. For the others, that is done before they run. */
export const HOME_OPTION = { home: COMMON_OPTIONS.home } as const satisfies Options;

export function homeFolder(home: string): string {
  if (!isFolder(home)) {
    throw new UserError(`--home takes a folder, but there is none at "${home}"`);
  }
  return resolve(home);
}

/** Takes on the settings of a home, as its server has them. */
export function enterHome(home: string | undefined): void {
  if (home !== undefined) process.env.XYMONHOME = homeFolder(home);
  applyCommonOptions({ env: configFile('xymonserver.cfg') });
}
