import { LiveConfig } from '../../lib/config/live.js';
import { configFile, type Environment, setting } from '../../lib/config/settings.js';
import { listItems, readColumnMap } from '../../lib/rrd/column-map.js';
import { automaticGraph } from './automatic.js';
import { type GraphDefinition, parseGraphs } from './definitions.js';
import type { HostFiles } from './files.js';

/** A graph as a page asks for it. `first` counts from 1. */
export interface Slice {
  readonly service: string;
  readonly title: string;
  readonly first?: number;
  readonly count?: number;
}

/** A service is the name of a graph, or `family:name`, as in `tcp:smtp` and `ncv:backup`. */
interface Listed {
  readonly service: string;
  readonly mostFiles: number;
}

const MOST_FILES = 5;
/** Handlers that serve many columns, each of which has a graph by its own name. */
const FAMILIES = ['tcp', 'ncv', 'devmon'];

/** Reads an entry of GRAPHS: `NAME[:PART][:MOST FILES]`. */
function listed(entry: string): Listed {
  const [name = '', part, most] = entry.split(':');
  return {
    service: part && FAMILIES.includes(name) ? `${name}:${part}` : name.replace(/^tcp\./, 'tcp:'),
    mostFiles: Number(most) >= 1 ? Math.floor(Number(most)) : MOST_FILES,
  };
}

/** graphs.cfg, following saves, and the settings that say which graph goes where. */
export class GraphLibrary {
  private readonly config = new LiveConfig(() => configFile('graphs.cfg'), parseGraphs);
  private readonly columnMap: ReadonlyMap<string, string>;
  private readonly list: readonly Listed[];

  constructor(private readonly env: Environment) {
    this.columnMap = readColumnMap(env);
    this.list = listItems(setting('GRAPHS', env)).map(listed);
    this.config.current();
  }

  /** `only` is the one file to draw, where a column shares its family's graph. */
  find(service: string, files: HostFiles): { definition: GraphDefinition; only?: string } | undefined {
    const { definitions } = this.config.current();
    const [, family, name = service] = definitions.has(service) ? [] : (/^([^:.]+)[:.](.+)$/.exec(service) ?? []);
    // In `memory:real`, the second word is a file's even if a graph has that name.
    const isPart = family !== undefined && !FAMILIES.includes(family) && definitions.has(family);
    const own = isPart ? undefined : definitions.get(name);
    if (own) return { definition: own };
    const mapped = family ?? this.columnMap.get(name.toLowerCase()) ?? name;
    const shared = definitions.get(mapped);
    const only = name === setting('PINGCOLUMN', this.env) ? 'conn' : name;
    if (shared && (isPart || mapped === 'tcp')) return { definition: shared, only };
    const definition = shared ?? automaticGraph(name, files);
    return definition && { definition };
  }

  /** The section for one graph across several hosts. */
  findForHosts(service: string): GraphDefinition | undefined {
    const { definitions } = this.config.current();
    const name = service.replace(/^tcp:|-multi$/g, '');
    return definitions.get(`${name}-multi`) ?? definitions.get(`${this.columnMap.get(name.toLowerCase()) ?? ''}-multi`);
  }

  /** What can be asked for across hosts: the graphs that overlay them, and the others of GRAPHS. */
  offered(): Record<'overlaid' | 'separate', Slice[]> {
    const { definitions } = this.config.current();
    const titled = (service: string, section: string): Slice => ({
      service,
      title: definitions.get(section)?.options.title?.replace(/^exec:.*/s, '') || service,
    });
    const multi = [...definitions.keys()].filter((name) => name.endsWith('-multi'));
    const others = this.list.filter(({ service }) => definitions.has(service) && !this.findForHosts(service));
    return {
      overlaid: multi.map((name) => titled(name.replace(/-multi$/, ''), name)),
      separate: others.map(({ service }) => titled(service, service)),
    };
  }

  /** One graph of one host, in as many parts as its files need. */
  forService(service: string, files: HostFiles): Slice[] {
    return this.slices([service], files);
  }

  /** The graphs under a status. */
  forColumn(column: string, files: HostFiles): Slice[] {
    return this.slices(this.servicesOf(column), files);
  }

  /** Those that a column has if its host has their files. */
  servicesOf(column: string): string[] {
    const chosen = this.env[`GRAPHS_${column}`];
    if (chosen !== undefined) return listItems(chosen);
    const mapped = this.columnMap.get(column.toLowerCase()) ?? column;
    if (!this.list.some(({ service }) => [mapped, column].includes(service))) return [];
    const isOwn = FAMILIES.includes(mapped) || !this.list.some(({ service }) => service === mapped);
    return [FAMILIES.includes(mapped) ? `${mapped}:${column}` : isOwn ? column : mapped];
  }

  /** `tag` is the host's TRENDS, such as `*,!users,netstat:netstat2|netstat3`. */
  forTrends(tag: string | undefined, files: HostFiles): Slice[] {
    const entries = listItems(tag ?? '*');
    const isIn = (service: string, name: string): boolean =>
      name === service.replace(':', '.') || (!service.startsWith('tcp:') && service.split(':').includes(name));
    const standard = this.list.flatMap(({ service }) => this.withColumns(service, files));
    const chosen = standard.flatMap((service) => {
      if (entries.some((entry) => entry.startsWith('!') && isIn(service, entry.slice(1)))) return [];
      const [name, parts] = entries.map((entry) => entry.split(':')).find(([first = '']) => isIn(service, first)) ?? [];
      if (name === undefined) return entries.includes('*') ? service : [];
      const others = parts?.split('|').map((part) => (FAMILIES.includes(name) ? `${name}:${part}` : part)) ?? [];
      // Names that graphs.cfg lacks must not cost the host the graph that they were to replace.
      return others.some((other) => this.find(other, files)) ? others : service;
    });
    // A graph that the tag names is shown even if GRAPHS lacks it.
    const others = entries.filter(
      (entry) => /^[^!*:]+$/.test(entry) && !standard.some((service) => isIn(service, entry)),
    );
    return this.slices([...new Set([...chosen, ...others])], files);
  }

  close(): Promise<void> {
    return this.config.close();
  }

  /** In GRAPHS, `ncv` and `devmon` stand for each of their columns that has no entry of its own. */
  private withColumns(service: string, files: HostFiles): string[] {
    if (service === 'tcp' || !FAMILIES.includes(service)) return [service];
    const columns = new Set(files.names.map((file) => file.replace(/[.,].*/s, '')).sort());
    return [...columns]
      .filter((column) => this.columnMap.get(column.toLowerCase()) === service)
      .filter((column) => !this.list.some((each) => each.service === column))
      .map((column) => `${service}:${column}`);
  }

  /** By the files that are there, so that no picture is empty, in parts of even size. */
  private slices(entries: readonly string[], files: HostFiles): Slice[] {
    return entries.flatMap((entry): Slice[] => {
      const { service, mostFiles: ownMost } = listed(entry);
      const found = this.find(service, files);
      const total = found ? files.membersOf(found.definition, found.only).length : 0;
      const title = found?.definition.options.title?.replace(/^exec:.*/s, '') || service;
      if (found?.definition.fileSource === undefined) return total ? [{ service, title }] : [];
      const names = [service, ...service.split(':').reverse()];
      const inList = names.flatMap((name) => this.list.find((each) => each.service === name) ?? [])[0];
      const most = ownMost === MOST_FILES ? (inList?.mostFiles ?? MOST_FILES) : ownMost;
      const count = Math.ceil(total / Math.ceil(total / most));
      return Array.from({ length: Math.ceil(total / count) || 0 }, (_, index) => ({
        service,
        title,
        first: index * count + 1,
        count,
      }));
    });
  }
}
