import type { Bytes } from '../../lib/protocol/bytes.js';
import { OLD_LINUXES } from '../../lib/protocol/systems.js';
import * as memory from './memory-figures.js';

/** A table of filesystems, by the headings of its columns. */
export interface SpaceTable {
  readonly section: string;
  readonly free: string;
  readonly percent: string;
  readonly name: string;
}

/** Where the report of one operating system has what. */
export interface System {
  readonly family: 'unix' | 'windows';
  readonly disk: SpaceTable;
  readonly inode?: SpaceTable;
  /** The command starts below the first of these headings that is there. */
  readonly processes: { readonly section: string; readonly headings: readonly string[] };
  /** Columns of `[ports]`, from 0. */
  readonly ports: { readonly local: number; readonly remote: number; readonly state: number };
  readonly memory: memory.MemorySource;
  readonly hasSoftwareRaid?: true;
  /** Passed on as data messages. */
  readonly statistics: readonly ('netstat' | 'ifstat' | 'vmstat' | 'iostatdisk')[];
}

const df = (free: string, percent: string): SpaceTable => ({ section: 'df', free, percent, name: 'Mounted' });
const inodes = (free: string, percent: string): SpaceTable => ({ ...df(free, percent), section: 'inode' });
const ps = (...headings: string[]): System['processes'] => ({ section: 'ps', headings });

const BSD: System = {
  family: 'unix',
  disk: df('Avail', 'Capacity'),
  inode: inodes('ifree', '%iused'),
  processes: ps('COMMAND', 'CMD'),
  ports: { local: 3, remote: 4, state: 5 },
  memory: memory.bsd,
  statistics: ['netstat', 'ifstat', 'vmstat'],
};

export const LINUX: System = {
  ...BSD,
  disk: df('Available', 'Capacity'),
  inode: inodes('IFree', 'IUse%'),
  processes: ps('CMD', 'COMMAND'),
  memory: memory.linux,
  hasSoftwareRaid: true,
};

const WINDOWS: System = {
  family: 'windows',
  disk: { section: 'disk', free: 'Avail', percent: 'Capacity', name: 'Filesystem' },
  processes: { section: 'procs', headings: ['Name'] },
  ports: { local: 1, remote: 2, state: 3 },
  memory: memory.windows,
  statistics: ['netstat', 'ifstat'],
};

/** By the names that `systemName` gives. */
export const SYSTEMS = new Map<Bytes, System>([
  ...['linux', ...OLD_LINUXES].map((name) => [name, LINUX] as const),
  ['freebsd', { ...BSD, memory: memory.freebsd }],
  ['openbsd', BSD],
  ['netbsd', BSD],
  ['darwin', { ...BSD, memory: memory.darwin, statistics: ['netstat', 'ifstat'] }],
  [
    'solaris',
    {
      ...BSD,
      disk: df('avail', 'capacity'),
      processes: ps('CMD', 'COMMAND'),
      ports: { local: 0, remote: 1, state: 6 },
      memory: memory.solaris,
      statistics: [...BSD.statistics, 'iostatdisk'],
    },
  ],
  ['aix', { ...BSD, disk: df('Free', '%Used'), inode: inodes('avail', '%iused'), memory: memory.aix }],
  ['hpux', { ...BSD, disk: df('Available', 'Capacity'), memory: memory.hpux }],
  ['bbwin', WINDOWS],
  ['powershell', WINDOWS],
]);
