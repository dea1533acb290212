import { didYouMean } from '../../../lib/config/nearest.js';
import { type Bytes, decodeText } from '../../../lib/protocol/bytes.js';
import type { Section } from '../config/section.js';
import { splitInstance } from '../identifier.js';
import type { Identifier } from '../model.js';
import type { Types } from '../types/types.js';

/** A limit that is not set is NaN. */
export interface Range {
  readonly min: number;
  readonly max: number;
}

export interface Threshold {
  /** An empty part stands for any. */
  readonly id: Identifier;
  /** Empty for all. */
  readonly dataSource: Bytes;
  readonly warning: Range;
  readonly failure: Range;
  readonly hysteresis: number;
  readonly hits: number;
  readonly inverts: boolean;
  readonly isPercentage: boolean;
  readonly persists: boolean;
  readonly persistsOkay: boolean;
  /** Whether it is a failure when the series goes missing. */
  readonly isInteresting: boolean;
}

type Scope = Pick<Identifier, 'host' | 'plugin' | 'pluginInstance'>;

function readRange(block: Section, level: string): Range {
  const range = {
    min: block.option(`${level}Min`)?.number() ?? NaN,
    max: block.option(`${level}Max`)?.number() ?? NaN,
  };
  if (range.min > range.max)
    block.complain(`${level}Min is above ${level}Max, so no value lies between them`, 'warning');
  return range;
}

/** A rule that could never apply would pass for a watch that is kept. */
function readDataSource(block: Section, type: Bytes, types: Types): Bytes {
  const names = types.get(type)?.map(({ name }) => name);
  if (!names)
    block.complain(`no types.db has the type ${decodeText(type)}${didYouMean(type, types.names())}`, 'warning');
  const option = block.option('DataSource');
  const name = option?.text();
  if (name && names?.includes(name) === false) option?.refuse(`one of ${names.join(', ')}`);
  return name ?? '';
}

function readType(block: Section, scope: Scope, name: Bytes, types: Types): Threshold {
  const flag = (key: string): boolean | undefined => block.option(key)?.flag();
  const [type, instance] = splitInstance(name);
  const isPercentage = flag('Percentage') ?? false;
  if (isPercentage && types.get(type)?.length === 1) {
    const why = `${decodeText(type)} has one data source, whose share is always 100%`;
    block
      .option('Percentage')
      ?.complain(`${why}; give the agents ValuesPercentage true, and watch that type`, 'warning');
  }
  return {
    id: { ...scope, type, typeInstance: block.option('Instance')?.text() ?? instance },
    dataSource: readDataSource(block, type, types),
    warning: readRange(block, 'Warning'),
    failure: readRange(block, 'Failure'),
    hysteresis: block.option('Hysteresis')?.number(0) ?? 0,
    hits: Math.trunc(block.option('Hits')?.number(0) ?? 0),
    inverts: flag('Invert') ?? false,
    isPercentage,
    persists: flag('Persist') ?? false,
    persistsOkay: flag('PersistOK') ?? false,
    isInteresting: flag('Interesting') ?? true,
  };
}

function* readScope(section: Section, outer: Scope, keys: readonly string[], types: Types): Generator<Threshold> {
  let scope = outer;
  for (const block of section.all(...keys)) {
    const name = block.text();
    if (name === undefined) block.skip();
    else if (block.is('Type')) yield readType(block, scope, name, types);
    else if (block.is('Host')) yield* readScope(block, { ...scope, host: name }, ['Plugin', 'Type'], types);
    // As in collectd, it narrows only the blocks after it.
    else if (block.is('Instance')) scope = { ...scope, pluginInstance: name };
    else {
      const [plugin, pluginInstance] = splitInstance(name);
      yield* readScope(block, { ...scope, plugin, pluginInstance }, ['Instance', 'Type'], types);
    }
  }
}

export function readThresholds(section: Section, types: Types): Threshold[] {
  return [...readScope(section, { host: '', plugin: '', pluginInstance: '' }, ['Host', 'Plugin', 'Type'], types)];
}

const NONE: readonly Threshold[] = [];

export class ThresholdTable {
  private readonly byKey = new Map<Bytes, Threshold[]>();
  private readonly types = new Set<Bytes>();

  constructor(thresholds: readonly Threshold[]) {
    for (const each of thresholds) {
      const { host, plugin, pluginInstance, type, typeInstance } = each.id;
      const key = [host, plugin, pluginInstance, type, typeInstance].join('/');
      this.byKey.set(key, [...(this.byKey.get(key) ?? []), each]);
      this.types.add(type);
    }
  }

  /** All the rules of the one key that fits best: a host counts more than a plugin, and that more than an instance. */
  find({ host, plugin, pluginInstance, type, typeInstance }: Identifier): readonly Threshold[] {
    if (!this.types.has(type)) return NONE;
    for (const hostPart of [host, ''])
      for (const pluginPart of [`${plugin}/${pluginInstance}`, `${plugin}/`, '/'])
        for (const instance of [typeInstance, '']) {
          const found = this.byKey.get(`${hostPart}/${pluginPart}/${type}/${instance}`);
          if (found) return found;
        }
    return NONE;
  }
}
