// The series that perfdata.sh exports, read from a host's RRD files.
import { join } from 'node:path';
import { errorText } from '../../lib/process/errors.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import { fetchRrd, type Series, type Span } from '../../lib/rrd/fetch.js';
import { HostFiles } from '../graphs/files.js';

export interface Source {
  readonly file: string;
  readonly dataSource: string;
  readonly name: string;
  /** It holds the percentage that is left. */
  readonly isInverted?: boolean;
}

export interface Measurement extends Source, Series {
  readonly host: string;
}

/** The first that a host has. */
const PROCESSOR: readonly Source[] = [
  { file: 'vmstat.rrd', dataSource: 'cpu_idl', name: 'pctbusy', isInverted: true },
  { file: 'la.rrd', dataSource: 'la', name: 'pctbusy' },
];
const MEMORY: readonly Source[] = Object.entries({ actual: 'Virtual', real: 'RAM', swap: 'Swap' }).map(
  ([kind, name]) => ({ file: `memory.${kind}.rrd`, dataSource: 'realmempct', name }),
);

function usualSources(files: readonly string[]): Source[] {
  const isThere = ({ file }: Source): boolean => files.includes(file);
  const disks = files.toSorted().flatMap((file) => {
    const mount = /^disk(,.*)\.rrd$/.exec(file)?.[1];
    return mount ? { file, dataSource: 'pct', name: mount === ',root' ? '/' : mount.replaceAll(',', '/') } : [];
  });
  return [...PROCESSOR.filter(isThere).slice(0, 1), ...MEMORY.filter(isThere), ...disks];
}

export const isUsualFile = (file: string): boolean => usualSources([file]).length > 0;

/** Processor, memory and disks, or only `custom`. A file that cannot be read is logged and left out. */
export function measurementsOf(host: string, folder: string, span: Span, custom: Source | undefined): Measurement[] {
  const { names } = new HostFiles(folder);
  const sources = custom ? [custom].filter(({ file }) => names.includes(file)) : usualSources(names);
  return sources.flatMap((source) => {
    const path = join(folder, source.file);
    try {
      const { startSec, stepSec, values } = fetchRrd(path, source.dataSource, 'AVERAGE', span);
      return {
        ...source,
        host,
        startSec,
        stepSec,
        values: source.isInverted ? values.map((idle) => 100 - idle) : values,
      };
    } catch (error) {
      warnThrottled('perfdata', `${path} is left out of an export: ${errorText(error)}`);
      return [];
    }
  });
}
