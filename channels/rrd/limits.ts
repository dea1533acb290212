// The DS rules of analysis.cfg, which colour a column by the values that are stored.
import type { Comparison, Rule } from '../../lib/analysis/rules.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { severity } from '../../lib/protocol/colors.js';
import { storedName } from './entry.js';
import type { Sample } from './handlers/handler.js';

const HOLDS: Record<Comparison['operator'], (value: number, limit: number) => boolean> = {
  '<': (value, limit) => value < limit,
  '<=': (value, limit) => value <= limit,
  '=': (value, limit) => value === limit,
  '>=': (value, limit) => value >= limit,
  '>': (value, limit) => value > limit,
};

function explanation({ comparisons, text }: Rule<'DS'>, name: string, value: string): Bytes {
  const sorted = comparisons.toSorted(
    (a, b) => Number(b.operator.startsWith('>')) - Number(a.operator.startsWith('>')),
  );
  const limits = sorted.map(({ limit }) => limit.toFixed(2));
  const conditions = sorted.map(({ operator }, index) => `${operator} ${limits[index] ?? ''}`).join(' and ');
  const fills: Record<string, string | undefined> = { N: name, V: value, L: limits[0], U: limits.at(-1) };
  const form = text || `&N=&V (${sorted.length > 1 ? ' ' : ''}${conditions})`;
  return form.replace(/&([NVLU])/g, (_, letter: string) => fills[letter] ?? '');
}

/** The `modify` messages for one report. Of the rules for one value, column, colour and direction, the first decides. */
export function modifiersFor(host: Bytes, samples: readonly Sample[], rules: readonly Rule<'DS'>[]): Bytes[] {
  const hits: { rule: Rule<'DS'>; reason: Bytes }[] = [];
  for (const sample of rules.length ? samples : []) {
    const file = storedName(sample.file);
    const own = rules.filter((rule) => rule.file.test(file));
    for (const [{ name }, value] of own.length ? sample.values : []) {
      const decided = new Set<string>();
      for (const rule of own.filter(({ source }) => source.test(name))) {
        const key = `${rule.column} ${rule.color} ${rule.comparisons
          .map(({ operator }) => operator[0])
          .sort()
          .join('')}`;
        const isHit = rule.comparisons.every(({ operator, limit }) => HOLDS[operator](parseFloat(value), limit));
        if (isHit && !decided.has(key)) hits.push({ rule, reason: explanation(rule, name, value) });
        decided.add(key);
      }
    }
  }
  // Each replaces the one before it on its column, so the worst goes last.
  hits.sort((a, b) => severity(a.rule.color) - severity(b.rule.color));
  return hits.map(({ rule, reason }) => `modify ${host}.${rule.column} ${rule.color} rrdds ${reason}\n\n`);
}
