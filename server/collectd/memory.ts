import { positiveSetting, setting } from '../../lib/config/settings.js';
import { Columns } from './board/columns.js';
import { columnNamer, parseColumnMap } from './board/names.js';
import { SeriesCache } from './cache.js';
import { Troubles } from './troubles.js';

/** What outlives a change of the configuration. */
export interface Memory {
  readonly cache: SeriesCache;
  readonly columns: Columns;
  readonly troubles: Troubles;
  /** Never jumps. */
  readonly clockSec: () => number;
}

export function createMemory(clockSec: () => number, wallClockSec: () => number): Memory {
  const troubles = new Troubles(clockSec);
  const columns = new Columns({
    nameOf: columnNamer(parseColumnMap(setting('BIGBOARD_COLLECTD_COLUMNS'))),
    noticeSec: 60 * positiveSetting('BIGBOARD_COLLECTD_NOTICE_MINUTES'),
    troubles,
    nowSec: wallClockSec,
  });
  return { cache: new SeriesCache(positiveSetting('BIGBOARD_MAX_SERIES')), columns, troubles, clockSec };
}
