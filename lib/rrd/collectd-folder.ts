// The collectd receiver leaves a note of its DataDir, for the web server and for backups.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { setting } from '../config/settings.js';
import { replaceDurably } from '../files/replace.js';

/** The start of the name of its journal's folder. */
export const COLLECTD_WRITER = 'collectd';

export const dataDirNote = (): string => resolve(setting('XYMONVAR'), 'collectd-datadir');

/** In the form of a setting, which a restore into another folder knows how to change. */
export const noteDataDir = (folder: string): Promise<void> => replaceDurably(dataDirNote(), `DATADIR="${folder}"\n`);

/** That of the receiver that started last. */
export function collectdDataDir(): string | undefined {
  try {
    return /^DATADIR="(\/.*)"$/m.exec(readFileSync(dataDirNote(), 'utf8'))?.[1];
  } catch {
    return undefined;
  }
}
