// A graph for each plugin instance and type. Names come from the network, so they reach its lines only as placeholders.
import { join } from 'node:path';
import { withRrd } from '../../../lib/rrd/file.js';
import type { DataSource } from '../../../lib/rrd/layout.js';
import type { GraphDefinition } from '../definitions.js';
import { parseElement } from '../elements.js';
import type { Member } from '../files.js';
import type { Slice } from '../library.js';
import { type CollectdFiles, type Group, naturally, PREFIX } from './files.js';
import * as looks from './looks.js';

type Source = Pick<DataSource, 'name' | 'type'>;

/** More cannot be told apart. A stack is only whole in one picture, so it gets more. */
const [MOST_LINES, MOST_LAYERS] = [12, 36];
const MOST_IN_ANY_PICTURE = 200;
/** No more, so that a row fits a phone. */
const FIGURES = Object.entries({ LAST: 'last', AVERAGE: 'avg', MAX: 'max\\n' });
const PLACE = { file: 'collectd', line: 0 };

export const isCollectdGraph = (service: string): boolean => /^collectd(?:\/[^\p{Cc}/]{1,255}){2}$/u.test(service);
export const folderOfGraph = (service: string): string => service.split('/')[1] ?? '';

function sourcesOf(files: CollectdFiles, path: string): readonly Source[] {
  try {
    const { sources } = withRrd(join(files.root, path), 'r', ({ definition }) => definition);
    return sources.filter(({ name }) => /^[\w-]+$/.test(name));
  } catch {
    // Drawing it says what is wrong.
    return [{ name: 'value', type: 'GAUGE' }];
  }
}

function titleOf({ plugin, pluginInstance, folder, type }: Group): string {
  const { title } = looks.lookOf(plugin, type);
  const isSaid = looks.SYSTEM_PLUGINS.includes(plugin) && !/^\d+$/.test(pluginInstance);
  const subject = isSaid ? pluginInstance : folder;
  return subject === '' || subject === type ? title : `${title}: ${subject}`;
}

function inDrawingOrder({ plugin, type, files }: Group): Group['files'] {
  const height = (name: string): number =>
    looks.UNSTACKED.includes(name)
      ? looks.STACK_ORDER.length
      : looks.STACK_ORDER.indexOf(looks.STACK_ORDER.includes(name) ? name : '*');
  const { isStacked } = looks.lookOf(plugin, type);
  return isStacked ? files.toSorted((a, b) => height(a.typeInstance) - height(b.typeInstance)) : files;
}

/** In parts of even size, if one picture would be too full. */
function slicesOf(files: CollectdFiles, group: Group): Slice[] {
  const whole = { service: `${PREFIX}${group.folder}/${group.type}`, title: titleOf(group) };
  const total = group.files.length;
  const width = total > 1 ? sourcesOf(files, group.files[0]?.path ?? '').length : 1;
  const most = Math.max(1, (looks.lookOf(group.plugin, group.type).isStacked ? MOST_LAYERS : MOST_LINES) / width);
  const count = Math.ceil(total / Math.ceil(total / Math.floor(most)));
  if (count === total) return [whole];
  return Array.from({ length: Math.ceil(total / count) }, (_, part) => ({ ...whole, first: part * count + 1, count }));
}

/** The graphs of some plugin instances: each plugin's main type first, for all its instances. */
export function collectdSlices(files: CollectdFiles, folders: readonly string[], freshAtMs?: number): Slice[] {
  const groups = folders.flatMap((folder) => files.groupsIn(folder, freshAtMs));
  const place = ({ plugin }: Group): number => looks.placeIn(looks.SYSTEM_PLUGINS, plugin);
  const rank = ({ plugin, type }: Group): number => looks.rankOf(plugin, type);
  groups.sort((a, b) => place(a) - place(b) || naturally(a.plugin, b.plugin) || rank(a) - rank(b));
  return groups.flatMap((group) => slicesOf(files, group));
}

interface Trace {
  readonly path: string;
  readonly source: Source;
  readonly label: string;
  /** What it is called among the parts of a stack. */
  readonly part: string;
}

function linesOf({ source }: Trace, { unit, factor = 1 }: looks.Look, drawing: string): string[] {
  const format = looks.PLAIN_UNITS.includes(unit ?? '') ? '%6.2lf' : '%6.2lf%s';
  return [
    `DEF:raw@RRDIDX@=@RRDFN@:${source.name}:AVERAGE`,
    `CDEF:v@RRDIDX@=raw@RRDIDX@,${factor},*`,
    drawing,
    ...FIGURES.map(([how, word]) => `GPRINT:v@RRDIDX@:${how}:${format} ${word}`),
  ];
}

function drawingOf({ part }: Trace, { isStacked }: looks.Look, hasOwnColors: boolean): string {
  if (!isStacked || looks.UNSTACKED.includes(part)) return 'LINE2:v@RRDIDX@#@COLOR@:@RRDPARAM@';
  const color = looks.PART_COLORS.get(part);
  // Among the palette's colours, only the grey of what is spare is sure to be unique.
  const isKept = color !== undefined && (hasOwnColors || color.length > 6);
  return `AREA:v@RRDIDX@#${isKept ? color : '@COLOR@'}:@RRDPARAM@:@STACKIT@`;
}

/** `first` and `count` choose among its files. Nothing, if the host has none. */
export function collectdGraph(
  files: CollectdFiles,
  service: string,
  { first, count, freshAtMs }: { first: number; count: number; freshAtMs: number | undefined },
): { definition: GraphDefinition; members: Member[] } | undefined {
  const group = files.groupsIn(folderOfGraph(service), freshAtMs).find(({ type }) => type === service.split('/')[2]);
  if (!group) return undefined;
  const look = looks.lookOf(group.plugin, group.type);
  const chosen = inDrawingOrder(group)
    .slice(first - 1)
    .slice(0, Math.min(count, MOST_IN_ANY_PICTURE));
  const traces = chosen.flatMap(({ path, typeInstance }) =>
    sourcesOf(files, path).map((source, _, all): Trace => {
      const words = [typeInstance, all.length > 1 && (looks.SOURCE_LABELS.get(source.name) ?? source.name)];
      const label = words.filter(Boolean).join(' ') || group.pluginInstance || group.type;
      return { path, source, label, part: all.length > 1 ? label : typeInstance };
    }),
  );
  const hasOwnColors = traces.every(({ part }) => looks.PART_COLORS.has(part) || looks.UNSTACKED.includes(part));
  const members = traces.slice(0, MOST_IN_ANY_PICTURE).map((trace, index) => ({
    ...{ file: trace.path, index, label: trace.label, note: '' },
    lines: linesOf(trace, look, drawingOf(trace, look, hasOwnColors)).map((line) => ({
      element: parseElement(line),
      place: PLACE,
    })),
  }));
  const isRate = traces.some(({ source }) => source.type !== 'GAUGE');
  const range = chosen.length < group.files.length ? ` (${first} to ${first + chosen.length - 1})` : '';
  const options = {
    title: titleOf(group) + range,
    label: look.unit ?? (isRate ? 'per second' : ''),
    ...(look.unit?.startsWith('bytes') && { base: 1024 }),
    ...((isRate || look.unit !== undefined) && { lower: 0 }),
    ...(look.isStacked && look.unit === '%' && { upper: 100, isRigid: true }),
  };
  return { definition: { name: service, options, lines: [], faults: [] }, members };
}
