import type { Host } from '../../../lib/hosts/model.js';
import { type Downtimes, parseDelays, downtimesOf } from '../../../lib/hosts/periods.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { type Color, COLORS } from '../../../lib/protocol/colors.js';
import { SUMMARY_HOST } from '../../../lib/protocol/names.js';
import { NONE } from './marked.js';
import { type Column, FOREVER_SEC, type Status } from './status.js';
import { textOf, type TextSlot } from './text-store.js';

export const colorBit = (color: Color): number => 1 << COLORS.indexOf(color);

/** One of 30 bits, as many as a small integer holds. */
function columnBit(key: Bytes): number {
  let hash = 0;
  for (let at = 0; at < key.length; at++) hash = (hash * 31 + key.charCodeAt(at)) & 0xffffff;
  return 1 << (hash % 30);
}

export interface ClientReport extends TextSlot {
  readonly collector: Bytes;
  receivedSec: number;
}

/** What is known about one host: its hosts.cfg entry, read into the form that each report needs, and its reports. */
export class HostState {
  key: Bytes;
  /** Unset for summaries, for hosts let in by --ghosts=allow, and for departed ones. */
  config: Host | undefined = undefined;
  /** Set while the host is hidden because it has left hosts.cfg. */
  departedAtSec: number | undefined = undefined;
  /** It has NOTBEFORE or NOTAFTER. */
  hasServicePeriod = false;
  pagePaths: Bytes = '';
  downtimes: Downtimes = NONE;
  redDelaysSec: ReadonlyMap<Bytes, number> | undefined = undefined;
  yellowDelaysSec: ReadonlyMap<Bytes, number> | undefined = undefined;

  /** Oldest first. */
  statuses: Status[] = [];
  /** No status runs out before this. */
  nextExpirySec = FOREVER_SEC;
  /** A host is on the board from its first report, even if all its columns are dropped. */
  hasReported = false;
  /** The address when it first reported. */
  firstIp = '';
  /** Newest collector first. */
  clientReports: readonly ClientReport[] = NONE;
  clientSec = 0;
  reportedOs: Bytes | undefined = undefined;
  reportedClass: Bytes | undefined = undefined;
  /** The first class that a client names holds until hosts.cfg is read again. */
  isClassSettled = false;
  matchedAlias: Bytes | undefined = undefined;

  /** Unset after any change to a status. */
  knownColors: number | undefined = undefined;
  private lastPlace = 0;
  /** Of each column that it has ever had. A search for a new one can then often skip the statuses, which lie far apart. */
  private columnBits = 0;

  constructor(public name: Bytes) {
    this.key = name.toLowerCase();
  }

  get isSummary(): boolean {
    return this.key === SUMMARY_HOST && !this.config;
  }

  get className(): Bytes | undefined {
    return this.config?.items.CLASS ?? this.reportedClass;
  }

  get os(): Bytes | undefined {
    return this.reportedOs ?? this.config?.items.OS;
  }

  configure(config: Host | undefined): void {
    const { DOWNTIME, SLA, DELAYRED, DELAYYELLOW, NOTBEFORE, NOTAFTER } = config?.items ?? {};
    this.config = config;
    this.isClassSettled = false;
    this.hasServicePeriod = (NOTBEFORE ?? NOTAFTER) !== undefined;
    // Ours is a plain copy, which is quicker to read than a slice of hosts.cfg.
    if (config && config.name !== this.name) this.name = config.name;
    this.pagePaths = config?.pages.map(({ path }) => path).join(',') ?? '';
    this.downtimes = (DOWNTIME ?? SLA) ? downtimesOf({ DOWNTIME, SLA }) : NONE;
    this.redDelaysSec = DELAYRED === undefined ? undefined : parseDelays(DELAYRED).delaysSec;
    this.yellowDelaysSec = DELAYYELLOW === undefined ? undefined : parseDelays(DELAYYELLOW).delaysSec;
  }

  /** Lets a query for trouble pass over a healthy host without visiting its statuses. */
  mayHave(colorBits: number): boolean {
    this.knownColors ??= this.statuses.reduce((bits, { color }) => bits | colorBit(color), 0);
    return (this.knownColors & colorBits) !== 0;
  }

  /** Call it when a status joins `statuses`, or changes its column. */
  noteColumn({ key }: Column): void {
    this.columnBits |= columnBit(key);
  }

  /** A host reports its columns in the same order each time, so the search starts after the last that was found. */
  status(columnKey: Bytes): Status | undefined {
    if ((this.columnBits & columnBit(columnKey)) === 0) return undefined;
    const { statuses } = this;
    for (let left = statuses.length; left > 0; left--) {
      this.lastPlace = (this.lastPlace + 1) % statuses.length;
      if (statuses[this.lastPlace]?.column.key === columnKey) return statuses[this.lastPlace];
    }
    return undefined;
  }
}

export function clientLog({ clientReports }: HostState): Bytes {
  return clientReports.map((report) => `\n[collector:${report.collector}]\n${textOf(report)}`).join('');
}
