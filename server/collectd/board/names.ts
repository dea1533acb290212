import { setting } from '../../../lib/config/settings.js';
import { UserError } from '../../../lib/process/errors.js';
import { type Bytes, encodeText } from '../../../lib/protocol/bytes.js';

/** For notifications that name no plugin. */
const NO_PLUGIN = 'notices';

/** The name that a column takes where its own is another sender's. */
export const asideName = (column: Bytes): Bytes => `collectd-${column}`;

/** Reads BIGBOARD_COLLECTD_COLUMNS, a list like `df=space,irq=`. An empty name hides, and `*` is all other plugins. */
export function parseColumnMap(list: string): Map<Bytes, Bytes> {
  const entries = list.split(/[\s,]+/).filter(Boolean);
  return new Map(
    entries.map((entry) => {
      const [, plugin, column = ''] = /^([^=]+)=([\w-]{0,127})$/.exec(entry) ?? [];
      if (!plugin)
        throw new UserError(`BIGBOARD_COLLECTD_COLUMNS takes entries like df=space or irq=, but found "${entry}"`);
      return [encodeText(plugin).toLowerCase(), column];
    }),
  );
}

/** Says which column a plugin has, if any. */
export function columnNamer(map: ReadonlyMap<Bytes, Bytes>): (plugin: Bytes) => Bytes | undefined {
  const reserved = (['INFOCOLUMN', 'TRENDSCOLUMN', 'CLIENTCOLUMN'] as const).map((name) => setting(name).toLowerCase());
  return (given) => {
    const plugin = given || NO_PLUGIN;
    const mapped = map.get(plugin.toLowerCase()) ?? map.get('*');
    const name = mapped ?? plugin.replace(/[^\w-]/g, '_');
    return name && reserved.includes(name.toLowerCase()) ? asideName(name) : name || undefined;
  };
}
