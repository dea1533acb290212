import type { Bytes } from '../protocol/bytes.js';
import type { Count, Rule, SpaceLimit } from './rules.js';

type Word = Bytes | number | false | undefined;

const named = (key: string, value: Bytes | number | undefined): Word => value !== undefined && `${key}=${value}`;
const tracked = (track: Bytes | undefined): Word => (track === '' ? 'TRACK' : named('TRACK', track));
const limit = ({ amount, isFree }: SpaceLimit): Word => `${amount}${isFree ? 'U' : '%'}`;
const orNone = (value: number): number => (value === Infinity ? -1 : value);
const count = ({ min, max, color }: Count): Word[] => [min, orNone(max), color];

function checkWords(rule: Rule): Word[] {
  switch (rule.kind) {
    case 'LOAD':
      return [rule.warn.toFixed(2), rule.panic.toFixed(2)];
    case 'MEMPHYS':
    case 'MEMACT':
    case 'MEMSWAP':
      return [rule.warn, rule.panic];
    case 'UP':
      return [`${rule.minSec / 60}m`, rule.maxSec === Infinity ? -1 : `${rule.maxSec / 60}m`, rule.color];
    case 'CLOCK':
      return [orNone(rule.maxSec), rule.color];
    case 'DISK':
    case 'INODE':
      if (rule.isIgnored) return [rule.name.source, 'IGNORE'];
      return [rule.name.source, limit(rule.warn), limit(rule.panic), ...(rule.count ? count(rule.count) : [])];
    case 'PROC':
      return [rule.command.source, ...count(rule), tracked(rule.track)];
    case 'PORT':
      return [
        ...Object.entries(rule.fields).map(([key, matcher]) => named(key, matcher.source)),
        ...[named('min', rule.min), named('max', orNone(rule.max)), named('color', rule.color), tracked(rule.track)],
      ];
    case 'SVC':
      return [
        rule.name.source,
        ...[named('status', rule.status?.source), named('startup', rule.startup?.source), named('color', rule.color)],
      ];
    case 'LOG':
      return [
        ...[rule.name.source, named('MATCH', rule.wanted.source), named('COLOR', rule.color)],
        ...[named('IGNORE', rule.ignored?.source), rule.isOptional && 'OPTIONAL'],
      ];
    case 'FILE':
    case 'DIR':
      return [
        ...[rule.name.source, rule.color, rule.presence === 'forbidden' && 'noexist'],
        ...Object.entries(rule.words).map(([key, value]) => named(key, value)),
        ...rule.numbers.map(({ subject, operator, limit }) => `${subject}${operator}${limit}`),
        ...[rule.presence === 'optional' && 'OPTIONAL', tracked(rule.track)],
      ];
    case 'DS':
      return [
        ...[rule.column, `${rule.file.source}:${rule.source.source}`],
        ...rule.comparisons.map(({ operator, limit }) => `${operator}${limit}`),
        named('color', rule.color),
      ];
  }
}

/** A rule as it was understood, as one line of analysis.cfg that needs no other. */
export function describeRule(rule: Rule): Bytes {
  const scope = rule.criteria.map(({ key, value }) => named(key, value));
  return [rule.kind, ...checkWords(rule), ...scope, named('GROUP', rule.group), named('TEXT', rule.text)]
    .flatMap((word) => (word === undefined || word === false ? [] : String(word)))
    .map((word) => (/[ \t#]|^$|"$/.test(word) ? `"${word}"` : word))
    .join(' ');
}
