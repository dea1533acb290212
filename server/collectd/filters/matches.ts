import type { Bytes } from '../../../lib/protocol/bytes.js';
import { compilePosixFinder, type Finder } from '../../../lib/regex/pattern.js';
import { cachedRates } from '../cache.js';
import type { Section } from '../config/section.js';
import { type Field, FIELDS } from '../identifier.js';
import type { DataSource, Sample } from '../model.js';
import type { Match } from './chain.js';
import { metaValue } from './fields.js';
import { readPattern } from './patterns.js';

interface FieldPattern {
  readonly field: Field;
  readonly find: Finder;
}

export function readFieldPatterns(block: Section, compile = compilePosixFinder): FieldPattern[] {
  return FIELDS.flatMap(([key, field]) =>
    block.all(key).flatMap((option) => {
      const find = readPattern(option, option.text(), compile);
      return find ? [{ field, find }] : [];
    }),
  );
}

export function fitsAll(patterns: readonly FieldPattern[], { id }: Sample): boolean {
  for (const { field, find } of patterns) if (!find(id[field])) return false;
  return true;
}

/** With no DataSource option, all are chosen. */
export function readSourceChoice(block: Section): (source: DataSource) => boolean {
  const names = new Set(
    block.all('DataSource').flatMap((option) => option.texts()?.map((name) => name.toLowerCase()) ?? []),
  );
  return ({ name }) => names.size === 0 || names.has(name.toLowerCase());
}

function regex(block: Section): Match {
  const patterns = readFieldPatterns(block);
  const metaPatterns = block.all('MetaData').flatMap((option) => {
    const [key = '', written] = option.texts(2, 2) ?? [];
    const find = readPattern(option, written);
    return find ? [{ key, find }] : [];
  });
  if (block.all('MetaData', ...FIELDS.map(([key]) => key)).length === 0)
    block.complain('the regex match needs a pattern, such as Plugin "^cpu$"');
  const inverts = block.option('Invert')?.flag() ?? false;
  const fitsMeta = ({ meta }: Sample): boolean =>
    metaPatterns.every(({ key, find }) => {
      const text = metaValue(meta, key);
      return typeof text === 'string' && find(text);
    });
  return (sample) => (fitsAll(patterns, sample) && fitsMeta(sample)) !== inverts;
}

function value(block: Section): Match {
  const min = block.option('Min')?.number() ?? -Infinity;
  const max = block.option('Max')?.number() ?? Infinity;
  if (block.all('Min', 'Max').length === 0) block.complain('the value match needs Min or Max');
  if (min > max) block.complain('Min is above Max, so no value lies between them', 'warning');
  const inverts = block.option('Invert')?.flag() ?? false;
  const needsAll = block.option('Satisfy')?.choice(['Any', 'All']) !== 'Any';
  const isChosen = readSourceChoice(block);
  return (sample, series, bus) => {
    const rates = cachedRates(sample, series, bus);
    if (!rates) return false;
    let hasMatched = false;
    for (const [index, source] of sample.sources.entries()) {
      if (!isChosen(source)) continue;
      // As in collectd, an unknown value lies inside every range.
      const rate = rates[index] ?? NaN;
      if ((rate < min || rate > max) === inverts) hasMatched = true;
      else if (needsAll) return false;
    }
    return hasMatched;
  };
}

function timediff(block: Section): Match {
  const futureSec = block.option('Future')?.number(0) || Infinity;
  const pastSec = block.option('Past')?.number(0) || Infinity;
  if (futureSec === Infinity && pastSec === Infinity) block.complain('the timediff match needs Future or Past above 0');
  return ({ timeSec }) => {
    const aheadSec = timeSec - Date.now() / 1000;
    return aheadSec >= futureSec || -aheadSec >= pastSec;
  };
}

/** collectd's manual says 251, but this is what it does, and servers that share the hosts must agree. */
const HASH_FACTOR = 2184401929;

function hashOf(host: Bytes): number {
  let hash = 0;
  for (let index = 0; index < host.length; index++) {
    const signedByte = (host.charCodeAt(index) << 24) >> 24;
    hash = (Math.imul(hash, HASH_FACTOR) + signedByte) >>> 0;
  }
  return hash;
}

function hashed(block: Section): Match {
  const groups = block.all('Match').map((option) => {
    const numbers = option.item.values.map(Number);
    const [group = -1, total = 0] = numbers;
    if (numbers.length !== 2 || !numbers.every(Number.isInteger) || group < 0 || group >= total)
      option.refuse('a group, counted from 0, and the number of groups, like 3 7');
    return { group, total };
  });
  if (groups.length === 0) block.complain('the hashed match needs a line like Match 3 7');
  return ({ id }) => {
    const hash = hashOf(id.host);
    return groups.some(({ group, total }) => hash % total === group);
  };
}

const isEmptyCounter: Match = ({ sources, values }) => {
  let hasCounter = false;
  for (const [index, { kind }] of sources.entries()) {
    if (kind !== 'COUNTER' && kind !== 'DERIVE') continue;
    if (values[index] !== 0) return false;
    hasCounter = true;
  }
  return hasCounter;
};

/** A reader that complains of an error may give anything, since its rule is then left out. */
export const MATCHES: Readonly<Record<string, (block: Section) => Match>> = {
  regex,
  value,
  timediff,
  hashed,
  empty_counter: () => isEmptyCounter,
};
