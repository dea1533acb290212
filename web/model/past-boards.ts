import type { PastCell, Timeline } from '../../lib/events/timeline.js';
import { paced } from '../../lib/process/pace.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { type Board, type Cell, recentFromSec } from './cells.js';
import type { PageOptions } from './options.js';

interface Moment {
  readonly timeMs: number;
  readonly newestId: number;
  /** When all of it was last read. A drop or a rename leaves no event by which to notice it. */
  readonly readMs: number;
  readonly hosts: ReadonlyMap<number, { readonly name: Bytes; readonly cells: readonly PastCell[] }>;
}

const MOST_KEPT = 8;
const TRUST_MS = 120_000;
const MOST_EVENTS_BETWEEN = 20_000;

function boardOf({ hosts, timeMs }: Moment, options: PageOptions): Board {
  const recentMs = recentFromSec(options, timeMs / 1000) * 1000;
  const alike = new Map<string, Cell>();
  const cellOf = ({ column, color, sinceMs, ackEndSec }: PastCell): Cell => {
    const [isAcked, isRecent] = [ackEndSec * 1000 > timeMs, sinceMs > recentMs];
    const look = `${column}|${color}${+isAcked}${+isRecent}`;
    let cell = alike.get(look);
    if (!cell) alike.set(look, (cell = { column, color, isAcked, isRecent }));
    return cell;
  };
  const present = [...hosts.values()].filter(({ cells }) => cells.length);
  return new Map(present.map(({ name, cells }) => [name.toLowerCase(), { name, cells: cells.map(cellOf) }]));
}

/** The board at any moment. Playback asks for one close to the last, so only the hosts with events between are read. */
export class PastBoards {
  private moments: Moment[] = [];

  constructor(private readonly timeline: Timeline) {}

  async at(timeMs: number, options: PageOptions): Promise<Board> {
    const { timeline } = this;
    const nowMs = performance.now();
    const [near] = this.moments
      .filter(({ readMs }) => nowMs - readMs < TRUST_MS)
      .sort((a, b) => Math.abs(a.timeMs - timeMs) - Math.abs(b.timeMs - timeMs));
    const newestId = timeline.newestId();
    const touched = near && timeline.hostsTouched([near.timeMs, timeMs], near.newestId, MOST_EVENTS_BETWEEN);
    const hosts = new Map<number, { name: Bytes; cells: readonly PastCell[] }>();
    await paced(timeline.hosts(), ([id, name]) => {
      const known = touched?.has(id) === false ? near?.hosts.get(id) : undefined;
      hosts.set(id, known?.name === name ? known : { name, cells: timeline.cellsAt(id, timeMs) });
    });
    const moment = { timeMs, newestId, hosts, readMs: touched ? near.readMs : nowMs };
    this.moments = [moment, ...this.moments.filter((each) => !touched || each !== near)].slice(0, MOST_KEPT);
    return boardOf(moment, options);
  }
}
