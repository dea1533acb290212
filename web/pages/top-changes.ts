import { setImmediate as nextTurn } from 'node:timers/promises';
import { availability, termsOf } from '../../lib/events/availability.js';
import { paced } from '../../lib/process/pace.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import { isTrouble } from '../../lib/protocol/colors.js';
import type { PageView } from '../frame.js';
import { readSelection, type Selection } from '../http/event-filter.js';
import { invalid } from '../http/refusal.js';
import type { Visit } from '../http/route.js';
import { cgiUrl, exactPattern } from '../links.js';
import { TROUBLE_COLORS } from '../model/trouble.js';
import { inThousands, span } from '../words.js';

/** The record is read in this many parts, between which other requests get their turn. */
const SLICES = 100;
const USUAL_TOP = 10;

interface Figure {
  readonly host: Bytes;
  readonly column: Bytes;
  amount: number;
}

/** For each column, how often it changed, or for how many seconds it was in trouble. */
async function figuresOf({ services, viewer }: Visit, selection: Selection, isByDuration: boolean): Promise<Figure[]> {
  const { timeline, events, boards } = services.record;
  const { toMs } = selection;
  const fromMs = Math.max(selection.fromMs, timeline.span()?.firstMs ?? toMs);
  const figures = new Map<Bytes, Figure>();
  const add = (host: Bytes, column: Bytes, amount: number): void => {
    if (!viewer.maySee(host, column) || selection.host?.(host) === false || selection.column?.(column) === false)
      return;
    const figure = figures.get(`${host}|${column}`) ?? { host, column, amount: 0 };
    figures.set(`${host}|${column}`, { ...figure, amount: figure.amount + amount });
  };
  const stepMs = Math.ceil((toMs + 1 - fromMs) / SLICES);
  for (let startMs = fromMs; startMs <= toMs; startMs += stepMs) {
    for (const row of timeline.changeCounts(startMs, Math.min(toMs + 1, startMs + stepMs))) add(...row);
    await nextTurn();
  }
  if (!isByDuration) return [...figures.values()];
  // What was in trouble throughout has no change.
  for (const { name, cells } of (await boards.at(toMs, {})).values()) {
    for (const { column, color } of cells) if (isTrouble(color)) add(name, column, 0);
  }
  const terms = termsOf(undefined);
  await paced(figures.values(), (figure) => {
    const changes = events.changes(figure.host, figure.column, fromMs, toMs);
    const { seconds } = availability(changes, Math.floor(fromMs / 1000), Math.floor(toMs / 1000), terms);
    figure.amount = TROUBLE_COLORS.reduce((sum, color) => sum + seconds[color], 0);
  });
  return [...figures.values()];
}

export async function topChanges(visit: Visit): Promise<PageView> {
  const { query, nowSec } = visit;
  const { selection: asked, filter } = readSelection(visit, 10_080);
  const selection = { ...asked, toMs: Math.min(asked.toMs, nowSec * 1000 + 999) };
  const [type, summary] = [query.get('COUNTTYPE') || 'events', query.get('SUMMARY')];
  if (type !== 'events' && type !== 'duration') throw invalid('COUNTTYPE takes events or duration.');
  const top = Math.max(1, Math.min(1000, query.number('TOP') || (summary ? 1000 : USUAL_TOP)));
  const figures = await figuresOf(visit, selection, type === 'duration');
  const total = figures.reduce((sum, { amount }) => sum + amount, 0);
  const period = { FROMTIME: Math.floor(selection.fromMs / 1000), TOTIME: Math.floor(selection.toMs / 1000) };
  const ranking = (title: string, subject: 'host' | 'column', parameter: string): object => {
    const sums = new Map<Bytes, number>();
    for (const figure of figures) sums.set(figure[subject], (sums.get(figure[subject]) ?? 0) + figure.amount);
    const sorted = [...sums].filter(([, amount]) => amount > 0).sort(([a, x], [b, y]) => y - x || (a < b ? -1 : 1));
    const rows = sorted.slice(0, top).map(([name, amount]) => ({
      name: decodeText(name),
      amount: type === 'duration' ? span(amount, 2) : inThousands(amount),
      percent: ((100 * amount) / total).toFixed(1),
      width: ((100 * amount) / (sorted[0]?.[1] ?? 1)).toFixed(1),
      url: cgiUrl('eventlog.sh', { ...period, [parameter]: exactPattern(name) }),
    }));
    return { title, rows };
  };
  return {
    template: 'top-changes',
    title: 'Top changes',
    filter: { ...filter, ranks: { top, isByDuration: type === 'duration' } },
    unit: type === 'duration' ? 'In trouble' : 'Changes',
    rankings: total > 0 && [
      ...(summary === 'services' ? [] : [ranking('Host', 'host', 'HOSTMATCH')]),
      ...(summary === 'hosts' ? [] : [ranking('Test', 'column', 'TESTMATCH')]),
    ],
  };
}
