// One status over a period: its figures, its bar, and what went wrong.
import { type Availability, termsOf } from '../../lib/events/availability.js';
import type { Change, EventReader } from '../../lib/events/reader.js';
import type { Host } from '../../lib/hosts/model.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import { type Color, COLORS } from '../../lib/protocol/colors.js';
import { reasonIn } from '../../lib/protocol/reason.js';
import type { PageView } from '../frame.js';
import { plainText } from '../status-text.js';
import { historyBar } from '../views/history-bar.js';
import { counted, localTime, span } from '../words.js';
import { figuresOf } from './figures.js';
import { type Period, periodLabel } from './period.js';
import { sharesOf } from './report-csv.js';
import { lateStartNote, percentText } from './report-views.js';

/** Which colours a log lists. */
export const STYLES = {
  crit: { label: 'Outages', colors: ['red'], emptyText: 'It was never red in this period.' },
  nongr: {
    label: 'All but green',
    colors: COLORS.slice(1),
    emptyText: 'It was never other than green in this period.',
  },
  all: { label: 'Every change', colors: COLORS, emptyText: 'Nothing is recorded for this period.' },
} satisfies Record<string, { label: string; colors: readonly Color[]; emptyText: string }>;
export type Style = keyof typeof STYLES;

export const styleNamed = (name: string): Style | undefined =>
  (Object.keys(STYLES) as Style[]).find((style) => style === name.toLowerCase().replace(/^non-crit$/, 'nongr'));

/** A time in one colour. `timeMs` may lie before the period, and the two others do not. */
export interface Spell extends Change, Period {}

export class StatusLog {
  private readonly changes: Change[];

  constructor(
    private readonly events: EventReader,
    private readonly host: Bytes,
    private readonly column: Bytes,
    private readonly period: Period,
  ) {
    this.changes = events
      .changes(host, column, period.fromSec * 1000, period.toSec * 1000)
      .filter(({ color }, index, all) => color !== all[index - 1]?.color);
  }

  /** Newest first. */
  spells(style: Style): Spell[] {
    const { changes, period } = this;
    const colors: readonly Color[] = STYLES[style].colors;
    return changes
      .map((change, index) => ({
        ...change,
        fromSec: Math.max(period.fromSec, Math.floor(change.timeMs / 1000)),
        toSec: Math.min(period.toSec, Math.floor((changes[index + 1]?.timeMs ?? Infinity) / 1000)),
      }))
      .filter(({ color }) => colors.includes(color))
      .reverse();
  }

  /** `items` are the host's tags, which hold its terms. */
  view(items: Host['items'], style: Style, spells: readonly Spell[], urlOf?: (spell: Spell) => string): PageView {
    const { changes, period } = this;
    const terms = termsOf({ items });
    const { startSec, allHours, agreed } = figuresOf(changes, period, terms);
    const basis = (label: string, figures: Availability): object => {
      const shares = sharesOf(figures, figures !== allHours);
      return {
        label,
        color: figures === agreed && agreed.color,
        percent: percentText(figures.percent),
        outages: counted(figures.stops, 'outage'),
        shares: COLORS.filter((color) => figures.seconds[color]).map((color) => ({
          color,
          time: span(figures.seconds[color], 2),
          percent: shares[color] ? `${shares[color].toFixed(2)}%` : 'not counted',
        })),
      };
    };
    const limits = [
      `at least ${terms.warnPercent}%`,
      terms.mostStops < Infinity && `at most ${counted(terms.mostStops, 'outage')}`,
    ];
    return {
      template: 'report-log',
      title: `Availability of ${decodeText(`${this.host} / ${this.column}`)}`,
      period: periodLabel(period),
      note: lateStartNote(startSec, period),
      target: limits.filter(Boolean).join(', and '),
      bases: agreed.color !== 'clear' && [
        ...(agreed === allHours ? [] : [basis(`SLA, in the hours ${decodeText(items.REPORTTIME ?? '')}`, agreed)]),
        basis('24x7', allHours),
      ],
      bar: historyBar(changes, period.fromSec, period.toSec),
      ...STYLES[style],
      spells: spells.map((spell) => ({
        color: spell.color,
        from: localTime(spell.fromSec),
        to: localTime(spell.toSec),
        lasted: span(spell.toSec - spell.fromSec, 2),
        isOutOfHours:
          agreed !== allHours &&
          figuresOf([spell], spell, terms).agreed.seconds[spell.color] === 0 &&
          spell.toSec > spell.fromSec,
        cause: this.causeOf(spell),
        url: urlOf?.(spell),
      })),
    };
  }

  private causeOf({ timeMs, color }: Spell): string {
    const [event] = this.events.history(this.host, this.column, { limit: 1, toMs: timeMs, states: [color] });
    return event ? plainText(event.note || reasonIn(this.events.text(event.id) ?? '')) : '';
  }
}
