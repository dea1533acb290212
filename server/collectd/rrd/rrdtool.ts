import { resolve } from 'node:path';
import { setting } from '../../../lib/config/settings.js';
import type { Pace } from '../../../lib/rrd/cache/cache.js';
import type { Section } from '../config/section.js';
import type { PluginReader } from '../plugin.js';
import { PACE, readRetention, startStorage } from './storage.js';

const LONGEST_TIMEOUT_SEC = 86_400;

function readPace(section: Section): Pace {
  const shortestWaitMs = 1000 * (section.option('CacheTimeout')?.number(0, LONGEST_TIMEOUT_SEC) ?? 0);
  const filesPerSecond = section.option('WritesPerSecond')?.number(0);
  // Each file is written when it is due, and at a steady pace.
  section.meaningless('CacheFlush', 'RandomTimeout');
  return {
    ...PACE,
    ...(shortestWaitMs > 0 && { shortestWaitMs, longestWaitMs: Math.max(shortestWaitMs, PACE.longestWaitMs) }),
    ...(filesPerSecond && { filesPerSecond, longestWaitMs: 1000 * LONGEST_TIMEOUT_SEC }),
  };
}

const readRrdtool: PluginReader = (section, { baseDir, intervalSec }) => {
  const isUnasked = section.item.line === 0;
  const folder = isUnasked
    ? setting('BIGBOARD_COLLECTD_RRDS')
    : resolve(baseDir, section.option('DataDir')?.decodedText() ?? '');
  return startStorage('rrdtool', folder, readRetention(section, intervalSec), readPace(section));
};

export default readRrdtool;
