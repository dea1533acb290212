import type { Bytes } from '../../../lib/protocol/bytes.js';
import { collectdMark } from '../../../lib/protocol/collectd-mark.js';
import { escapeHtml } from '../../../lib/protocol/escape.js';
import { ORIGIN_MARK } from '../../../lib/protocol/origin.js';
import { ctime } from '../../../lib/time/ctime.js';
import type { CachedSeries } from '../cache.js';
import { withInstance } from '../identifier.js';
import { type Identifier, RANKS, type Severity } from '../model.js';
import { general } from '../numbers.js';
import type { Finding } from '../thresholds/judge.js';
import { isBelow, rangeOf } from '../thresholds/wording.js';
import type { Column, Notice } from './column.js';
import { intervalsToJudge } from './hold.js';
import { asideName } from './names.js';

const COLOR_OF = { OKAY: 'green', WARNING: 'yellow', FAILURE: 'red' } as const;
const MOST_ROWS = 500;
const MOST_FINDINGS = 100;
const WIDEST_NAME = 48;
/** The receiver says when values stop. This only has to cover the receiver's own absence. */
const SPARE_MINUTES = 5;
/** Notifications come when they come, so a column of nothing else never goes stale. */
const FOREVER_MINUTES = 10 * 365 * 1440;

interface Line {
  readonly severity: Severity;
  readonly text: Bytes;
}

const byText = (a: Bytes, b: Bytes): number => (a < b ? -1 : Number(a > b));

function figure(value: number): string {
  if (Number.isNaN(value)) return 'unknown';
  const size = Math.abs(value);
  if (size >= 1e15 || (size < 0.01 && size > 0)) return general(value, 3);
  return String(size >= 1000 ? Math.round(value) : Math.round(value * 1000) / 1000);
}

function shortName({ plugin, pluginInstance, type, typeInstance }: Identifier): Bytes {
  return [withInstance(plugin, pluginInstance), withInstance(type, typeInstance)].filter(Boolean).join('/');
}

function findingLine({ id, sources }: CachedSeries, finding: Finding): Line {
  const { severity, rule, index } = finding;
  const { min, max } = rangeOf(finding);
  const unit = rule.isPercentage ? '%' : sources[index]?.kind === 'GAUGE' ? '' : '/s';
  const [limit, isLow] = [isBelow(finding) ? min : max, isBelow(finding) !== rule.inverts];
  const level = severity.toLowerCase();
  const isHeld = !rule.inverts && (isLow ? finding.figure >= limit : finding.figure <= limit);
  const where =
    rule.inverts && min <= max
      ? `within the ${level} range of ${figure(min)} to ${figure(max)}`
      : `${isHeld ? 'not yet clear of' : isLow ? 'below' : 'above'} the ${level} limit of ${figure(limit)}`;
  const source = sources.length > 1 ? ` ${sources[index]?.name ?? ''}` : '';
  return { severity, text: `${shortName(id)}${source} is ${figure(finding.figure)}${unit}, ${where}` };
}

function noticeLine({ kind, id, severity, text, atSec }: Notice): Line {
  if (kind === 'condition') return { severity, text };
  if (kind === 'missing') return { severity, text: `${shortName(id)} has had no value since ${ctime(atSec)}` };
  const about = [id.type || id.pluginInstance ? shortName(id) : '', ctime(atSec)].filter(Boolean).join(', ');
  return { severity, text: `${text.replace(/\n+$/, '')} (${about})` };
}

function valueRows(all: readonly CachedSeries[]): Bytes[] {
  const rows = all.toSorted((a, b) => byText(a.name, b.name)).slice(0, MOST_ROWS);
  const names = rows.map(({ id }) => shortName(id));
  const width = Math.min(WIDEST_NAME, Math.max(...names.map(({ length }) => length)));
  const lines = rows.map(({ sources, rates }, row) => {
    const values = sources.map(({ name, kind }, index) => {
      const rate = rates[index] ?? NaN;
      return `${sources.length > 1 ? `${name} ` : ''}${figure(rate)}${kind === 'GAUGE' || Number.isNaN(rate) ? '' : '/s'}`;
    });
    return `${(names[row] ?? '').padEnd(width)}   ${values.join('   ')}`;
  });
  return all.length > rows.length ? [...lines, `and ${all.length - rows.length} more series`] : lines;
}

function lifetimeMinutes(column: Column, timeout: number, nowSec: number): number {
  if (column.isPurple) return 0;
  let validSec = -Infinity;
  for (const [series, severity] of column.series) {
    // Trouble must outlast the hold that would follow a restart.
    const intervals = severity === 'OKAY' ? timeout : Math.max(timeout, intervalsToJudge(series));
    validSec = Math.max(validSec, intervals * series.intervalSec);
  }
  for (const { untilSec } of column.notices.values()) validSec = Math.max(validSec, (untilSec ?? -Infinity) - nowSec);
  return Math.min(FOREVER_MINUTES, validSec < 0 ? Infinity : Math.ceil(validSec / 60) + SPARE_MINUTES);
}

/** Later lines are indented, so that no outside text can pass for a line of the protocol. */
const shown = (text: Bytes): Bytes => escapeHtml(text.replace(/[^\n -~\x80-\xff]/g, ' ').replaceAll('\n', '\n  '));

/** The whole status message of a column. */
export function statusMessage(column: Column, timeout: number, nowSec: number): Bytes {
  const all = [...column.series.keys()];
  const notices = [...column.notices.values()];
  const lines = [
    ...all.flatMap((each) => {
      const finding = each.watch?.finding;
      return finding && finding.severity !== 'OKAY' ? findingLine(each, finding) : [];
    }),
    ...notices.toReversed().map(noticeLine),
  ].sort((a, b) => RANKS[b.severity] - RANKS[a.severity]);
  const troubles = lines.filter(({ severity }) => severity !== 'OKAY');
  const more = troubles.length > 1 ? `, and ${troubles.length - 1} more` : '';
  const calm = all.length ? `${all.length} series` : 'No problems';
  const headline = column.isPurple
    ? 'The values have stopped coming'
    : (troubles[0]?.text.split('\n')[0] ?? calm) + more;
  const plugins = [...new Set([...all, ...notices].map(({ id }) => id.plugin))].filter(Boolean).sort();
  const verb = `status+${lifetimeMinutes(column, timeout, nowSec)}/aside:${asideName(column.name)}`;
  const parts = [
    `${verb} ${column.host}.${column.name} ${COLOR_OF[column.severity]} ${collectdMark(plugins)} ${shown(headline)}`,
    lines
      .slice(0, MOST_FINDINGS)
      .map(({ severity, text }) => `&${COLOR_OF[severity]} ${shown(text)}`)
      .join('\n'),
    valueRows(all).map(shown).join('\n'),
  ];
  return `${parts.filter(Boolean).join('\n\n')}\n${column.sender ? `${ORIGIN_MARK}${column.sender}\n` : ''}`;
}
