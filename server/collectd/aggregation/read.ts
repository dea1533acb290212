import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { Section } from '../config/section.js';
import { readPattern } from '../filters/patterns.js';
import { type Field, FIELDS_BUT_TYPE } from '../identifier.js';
import type { Identifier } from '../model.js';
import { CALCULATIONS, type Calculation } from './summary.js';

export interface Aggregation {
  readonly type: Bytes;
  readonly selects: (id: Identifier) => boolean;
  readonly groupBy: readonly Field[];
  readonly calculations: readonly Calculation[];
  /** What a calculation is called in the group to which `member` belongs. */
  readonly nameFor: (member: Identifier, calculation: Calculation) => Identifier;
}

const ANY = '/.*/';
const PLACEHOLDER = '%{aggregation}';

const isPattern = (text: Bytes): boolean => /^\/.+\/$/s.test(text);

function readGroupBy(block: Section): Field[] {
  const fields = block.all('GroupBy').flatMap((option) =>
    (option.texts() ?? []).flatMap((name) => {
      const found = FIELDS_BUT_TYPE.find(([key]) => key.toLowerCase() === name.toLowerCase());
      return found?.[1] ?? option.refuse('Host, Plugin, PluginInstance or TypeInstance') ?? [];
    }),
  );
  return [...new Set(fields)];
}

export function readAggregation(block: Section): Aggregation {
  const type = block.option('Type')?.text() ?? '';
  if (type === '' || type.includes('/')) block.complain('an Aggregation needs a Type, which cannot be a pattern');
  const groupBy = readGroupBy(block);
  const calculations = CALCULATIONS.filter(({ option }) => block.option(option)?.flag());
  if (calculations.length === 0) block.complain('an Aggregation needs a line like CalculateSum true');

  const tests: ((id: Identifier) => boolean)[] = [];
  const selected: Partial<Record<Field, Bytes>> = {};
  const given: Partial<Record<Field, Bytes | undefined>> = {};
  for (const [key, field] of FIELDS_BUT_TYPE) {
    given[field] = block.option(`Set${key}`)?.text();
    const option = block.option(key);
    const text = option?.text() ?? ANY;
    if (!option || text === ANY) continue;
    selected[field] = text;
    const find = isPattern(text) && readPattern(option, text.slice(1, -1));
    tests.push(find ? (id) => find(id[field]) !== undefined : (id) => id[field] === text);
  }
  if (given.host === '' || given.plugin === '') block.complain('SetHost and SetPlugin cannot be empty');
  if (!FIELDS_BUT_TYPE.some(([, field]) => !groupBy.includes(field) && isPattern(selected[field] ?? ANY)))
    block.complain('nothing is aggregated, since each part of the name is either given or in GroupBy');
  if (calculations.length > 1 && given.pluginInstance?.includes(PLACEHOLDER) === false)
    block.complain(`SetPluginInstance needs ${PLACEHOLDER}, or all the calculations would have one name`);

  return {
    type,
    groupBy,
    calculations,
    selects: (id) => tests.every((test) => test(id)),
    nameFor(member, { name }) {
      // Even a pattern goes into the name, as in collectd, so that a site's files carry on.
      const part = (field: Field): Bytes | undefined => (groupBy.includes(field) ? member[field] : selected[field]);
      return {
        host: given.host ?? part('host') ?? 'global',
        plugin: given.plugin ?? 'aggregation',
        pluginInstance:
          given.pluginInstance?.replaceAll(PLACEHOLDER, name) ??
          [part('plugin'), part('pluginInstance'), name].filter(Boolean).join('-'),
        type,
        typeInstance: given.typeInstance ?? part('typeInstance') ?? '',
      };
    },
  };
}
