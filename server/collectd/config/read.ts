import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Diagnostic } from '../../../lib/config/diagnostics.js';
import { didYouMean } from '../../../lib/config/nearest.js';
import { setting } from '../../../lib/config/settings.js';
import { decodeText, encodeText } from '../../../lib/protocol/bytes.js';
import type { Chain } from '../filters/chain.js';
import { readPcreRules } from '../filters/pcre.js';
import { FILTER_PLUGINS, type Filters, readFilters } from '../filters/read.js';
import { WriterNames } from '../filters/writer-names.js';
import type { Globals, PluginReader, Start } from '../plugin.js';
import { PLUGINS } from '../plugins.js';
import { readThresholds, type Threshold, ThresholdTable } from '../thresholds/rules.js';
import { COMMON_TYPES } from '../types/common.js';
import { parseTypes } from '../types/parse.js';
import { Types } from '../types/types.js';
import { ConfigFiles } from './files.js';
import { type Item, Section } from './section.js';

export interface PluginSetup {
  readonly name: string;
  readonly start: Start;
  /** The same for as long as nothing that it was read from has changed. */
  readonly fingerprint: string;
  /** From its LoadPlugin block. */
  readonly flush?: { readonly everySec: number; readonly olderThanSec: number | undefined } | undefined;
}

export interface Configuration {
  readonly globals: Globals;
  readonly plugins: readonly PluginSetup[];
  readonly thresholds: ThresholdTable;
  readonly filters: Filters;
  readonly reportsCacheSize: boolean;
  readonly diagnostics: readonly Diagnostic[];
  /** Every file and folder that a change could come from. */
  readonly paths: readonly string[];
  /** If not, it must not be started. */
  readonly isSound: boolean;
  /** Whether every file that it names could be read. */
  readonly isComplete: boolean;
  /** As a save on a full disk leaves it. */
  readonly isEmpty: boolean;
}

export const INSTALLED_TYPES = '/usr/share/collectd/types.db';
/** Parts of the receiver itself, which collectd has as plugins. */
const BUILT_IN = ['threshold', ...FILTER_PLUGINS];

function readTypes(root: Section, files: ConfigFiles): Types {
  const known = new Map(COMMON_TYPES);
  const named = root
    .all('TypesDB')
    .flatMap((line) => (line.texts() ?? []).map((path) => ({ path: decodeText(path), from: line.item })));
  if (named.length === 0 && existsSync(INSTALLED_TYPES)) named.push({ path: INSTALLED_TYPES, from: root.item });
  for (const { path, from } of named) {
    const file = resolve(dirname(from.file), path);
    const { types, diagnostics } = parseTypes(files.read(file, from) ?? '', file);
    for (const [type, sources] of types) known.set(type, sources);
    files.diagnostics.push(...diagnostics);
  }
  return new Types(known);
}

function readGlobals(root: Section, files: ConfigFiles): Globals {
  root.meaningless('FQDNLookup', 'PIDFile', 'PluginDir', 'ReadThreads', 'WriteThreads', 'MaxReadInterval');
  root.meaningless('WriteQueueLimitHigh', 'WriteQueueLimitLow');
  const baseDir = root.option('BaseDir')?.decodedText();
  return {
    hostname: root.option('Hostname')?.text() || encodeText(setting('MACHINEDOTS')),
    baseDir: baseDir ? resolve(dirname(root.item.file), baseDir) : join(setting('XYMONVAR'), 'collectd'),
    intervalSec: root.option('Interval')?.seconds() ?? 10,
    timeout: root.option('Timeout')?.number(1) ?? 2,
    types: readTypes(root, files),
  };
}

/** All that the file says about one plugin. */
interface Mention {
  readonly first: Section;
  readonly loads: Section[];
  readonly blocks: Item[];
}

function gatherMentions(root: Section): Map<string, Mention> {
  const mentions = new Map<string, Mention>();
  for (const line of root.all('LoadPlugin', 'Plugin', 'Threshold')) {
    // Version 4 had a block of its own for thresholds, and nothing to load.
    const name = line.is('Threshold') ? 'threshold' : line.decodedText()?.toLowerCase();
    if (name === undefined || !line.is('LoadPlugin')) line.skip();
    if (name === undefined) continue;
    const mention = mentions.get(name) ?? { first: line, loads: [], blocks: [] };
    mentions.set(name, mention);
    if (!line.is('Plugin')) mention.loads.push(line);
    if (!line.is('LoadPlugin')) mention.blocks.push(line.item);
  }
  return mentions;
}

/** The blocks of each plugin that is to run, as one section, and its first LoadPlugin. */
function choosePlugins(root: Section, diagnostics: Diagnostic[]): Map<string, [Section, load: Section | undefined]> {
  const loadsAll = root.option('AutoLoadPlugin')?.flag() ?? false;
  const known = [...PLUGINS.keys(), ...BUILT_IN];
  const chosen = new Map<string, [Section, Section | undefined]>();
  for (const [name, { first, loads, blocks }] of gatherMentions(root)) {
    for (const load of loads.slice(known.includes(name) ? 1 : 0)) load.skip();
    if (!known.includes(name)) {
      first.complain(`Bigboard has no plugin ${name}, so it is left out${didYouMean(name, known)}`, 'warning');
    } else if (loads.length === 0 && !loadsAll && !FILTER_PLUGINS.includes(name)) {
      first.complain(`this block has no effect without the line LoadPlugin ${name}`, 'warning');
    } else {
      const item = { ...(blocks[0] ?? first.item), children: blocks.flatMap(({ children }) => children) };
      chosen.set(name, [new Section(item, diagnostics), loads[0]]);
    }
  }
  // Graphs need no set-up.
  if (!chosen.has('rrdtool') && !chosen.has('rrdcached') && setting('BIGBOARD_COLLECTD_RRDS'))
    chosen.set('rrdtool', [new Section({ ...root.item, children: [] }, diagnostics), undefined]);
  return chosen;
}

function interpret(file: string, files: ConfigFiles, readers: ReadonlyMap<string, PluginReader>): Configuration {
  const found: Diagnostic[] = [];
  const root = new Section({ file, line: 0, key: '', values: [], children: files.isSound ? files.items : [] }, found);
  const globals = readGlobals(root, files);
  const plugins: PluginSetup[] = [];
  const writers = new WriterNames();
  let rules: Threshold[] = [];
  let pcreRules: Chain = [];
  for (const [name, [section, load]] of choosePlugins(root, found)) {
    load?.meaningless('Globals');
    const intervalSec = load?.option('Interval')?.seconds() ?? globals.intervalSec;
    const [everySec, olderThanSec] = [
      load?.option('FlushInterval')?.number(0),
      load?.option('FlushTimeout')?.number(0),
    ];
    const read = readers.get(name);
    if (name === 'threshold') rules = readThresholds(section, globals.types);
    else if (name === 'filter_pcre') pcreRules = readPcreRules(section, globals.types);
    else if (read) {
      const flush = everySec ? { everySec, olderThanSec } : undefined;
      const own = { ...globals, intervalSec };
      const fingerprint = JSON.stringify([name, section.item, own, flush], (key, value: unknown) =>
        key === 'line' ? undefined : value instanceof Map ? [...value] : value,
      );
      plugins.push({ name, start: read(section, own), fingerprint, flush });
      writers.add(name, section.item);
    }
    section.finish();
  }
  const thresholds = new ThresholdTable(rules);
  const filters = readFilters(root, { types: globals.types, writers, pcreRules, hasThresholds: rules.length > 0 });
  const reportsCacheSize = root.option('CollectInternalStats')?.flag() ?? false;
  root.finish();
  // A line that could not be parsed has been named already.
  const isNews = (each: Diagnostic): boolean =>
    !files.diagnostics.some((other) => other.file === each.file && other.line === each.line);
  const diagnostics = [...files.diagnostics, ...found.filter(isNews)];
  return {
    globals,
    plugins,
    thresholds,
    filters,
    reportsCacheSize,
    diagnostics,
    paths: files.paths,
    isSound: files.isSound,
    isComplete: files.isComplete,
    isEmpty: files.items.length === 0,
  };
}

/** Opens no port and writes nothing. `within` runs each part that looks at the settings. */
export async function readConfiguration(
  path: string,
  within: <Result>(work: () => Result) => Result = (work) => work(),
): Promise<Configuration> {
  const file = resolve(path);
  const files = within(() => new ConfigFiles(file));
  const named = new Set(['rrdtool', ...files.items.map(({ values }) => String(values[0]).toLowerCase())]);
  const readers = new Map<string, PluginReader>();
  for (const [name, load] of PLUGINS) if (named.has(name)) readers.set(name, (await load()).default);
  return within(() => interpret(file, files, readers));
}
