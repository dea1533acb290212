import { existsSync } from 'node:fs';
import { configFile, SHIPPED_ETC } from '../../lib/config/settings.js';
import { isFolder } from '../../lib/files/folders.js';
import { isInside } from '../../lib/files/paths.js';
import { collectdDataDir, dataDirNote } from '../../lib/rrd/collectd-folder.js';
import { INSTALLED_TYPES, readConfiguration } from '../../server/collectd/config/read.js';
import { homeFolder, type TaskPath } from '../site/places.js';

export interface CollectdPlaces {
  /** With what they include. */
  readonly configs: readonly string[];
  readonly dataDirs: readonly string[];
  /** Not copied as a whole, but named by the configuration, so a restore elsewhere must change them. */
  readonly folders: readonly string[];
}

const isPackaged = (path: string): boolean =>
  path === INSTALLED_TYPES || (isInside(path, SHIPPED_ETC) && !isInside(path, homeFolder()));

/** Where the collectd receiver keeps its files, in the home or outside it. */
export async function collectdPlaces(tasks: readonly TaskPath[]): Promise<CollectdPlaces> {
  const named = tasks.filter(({ command, option }) => command === 'collectd' && option === 'config');
  const tops = [configFile('collectd.conf'), ...named.map(({ path }) => path)].filter((path) => existsSync(path));
  const read = await Promise.all(tops.map((path) => readConfiguration(path)));
  const paths = read.flatMap((each) => each.paths).filter((path) => existsSync(path) && !isPackaged(path));
  const dataDir = collectdDataDir();
  return {
    configs: [...paths.filter((path) => !isFolder(path)), ...(dataDir ? [dataDirNote()] : [])],
    dataDirs: dataDir ? [dataDir] : [],
    folders: [...paths.filter(isFolder), ...read.map(({ globals }) => globals.baseDir)].filter((path) => path !== '/'),
  };
}
