import { isAbsolute, resolve } from 'node:path';
import type { PluginReader } from '../plugin.js';
import { PACE, readRetention, startStorage } from './storage.js';

const readRrdcached: PluginReader = (section, { baseDir, intervalSec }) => {
  const written = section.option('DataDir')?.decodedText() ?? '';
  const folder = resolve(baseDir, written);
  const advice = isAbsolute(written) ? '' : '; if its files are elsewhere, give their full path as DataDir';
  section.complain(`the rrdcached daemon is not used, and the files are written in ${folder}${advice}`, 'warning');
  section.meaningless('DaemonAddress');
  for (const [key, usual] of Object.entries({ CreateFiles: true, CollectStatistics: false }))
    if (section.option(key)?.flag() === !usual) section.unsupported(key);
  return startStorage('rrdcached', folder, readRetention(section, intervalSec), PACE);
};

export default readRrdcached;
