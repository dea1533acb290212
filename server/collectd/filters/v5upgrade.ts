import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { Identifier, Kind, Sample } from '../model.js';
import type { Types } from '../types/types.js';
import type { Target } from './chain.js';

/** A series of version 5: how its name differs, and the kinds of the values that it takes next from the old one. */
type Part = readonly [change: Partial<Identifier>, ...kinds: Kind[]];

const gauge = (type: Bytes, typeInstance: Bytes): Part => [{ type, typeInstance }, 'GAUGE'];
const result = (typeInstance: Bytes): Part => [{ type: 'cache_result', typeInstance }, 'DERIVE'];
const ARC_COUNTS = ['demand_data', 'demand_metadata', 'prefetch_data', 'prefetch_metadata'];

/** Gives nothing for a series that is not of version 4. */
function partsOf({ id, sources }: Sample): readonly Part[] | undefined {
  const { typeInstance } = id;
  if (id.plugin === 'interface' && typeInstance && !id.pluginInstance)
    return [[{ pluginInstance: typeInstance, typeInstance: '' }, ...sources.map(({ kind }) => kind)]];
  switch (id.type) {
    case 'df':
      if (id.pluginInstance) return undefined;
      return ['used', 'free'].map((name) => [
        { pluginInstance: typeInstance, type: 'df_complex', typeInstance: name },
        'GAUGE',
      ]);
    case 'mysql_qcache':
      return [
        ...['hits', 'inserts', 'not_cached', 'prunes'].map((name) => result(`qcache-${name}`)),
        gauge('cache_size', 'qcache'),
      ];
    case 'mysql_threads':
      return [
        ...['running', 'connected', 'cached'].map((name) => gauge('threads', name)),
        [{ type: 'total_threads', typeInstance: 'created' }, 'DERIVE'],
      ];
    case 'arc_counts':
      if (typeInstance !== 'hits' && typeInstance !== 'misses') return [];
      return ARC_COUNTS.map((name) => result(`${name}-${typeInstance === 'hits' ? 'hit' : 'miss'}`));
    case 'arc_l2_bytes':
      return [[{ type: 'io_octets', typeInstance: 'L2' }, 'DERIVE', 'DERIVE']];
    case 'arc_l2_size':
      return [gauge('cache_size', 'L2')];
    case 'arc_ratio':
      return [gauge('cache_ratio', typeInstance === 'L1' ? 'arc' : typeInstance)];
    case 'arc_size':
      return [gauge('cache_size', 'arc')];
    default:
      return undefined;
  }
}

/** Stops a series of collectd 4, and sends those that replaced it through the chains from the start. */
export function v5upgrade(types: Types): Target {
  // Another target could give the new series an old name again.
  let isUpgrading = false;
  return (sample, _, bus) => {
    const parts = isUpgrading ? undefined : partsOf(sample);
    if (!parts) return 'continue';
    const oldKinds = parts.flatMap(([, ...kinds]) => kinds);
    const fits = oldKinds.every((kind, index) => {
      const source = sample.sources[index];
      return source && (source.kind === 'GAUGE') === (kind === 'GAUGE');
    });
    if (!fits) return 'continue';
    const values = [...sample.values];
    isUpgrading = true;
    for (const [change, ...kinds] of parts) {
      const id = { ...sample.id, ...change };
      const sources = change.type ? types.fit(id.type, kinds) : sample.sources;
      bus.dispatch({ ...sample, id, sources, values: values.splice(0, kinds.length) });
    }
    isUpgrading = false;
    return 'stop';
  };
}
