import { type Bytes, detach } from '../../lib/protocol/bytes.js';
import type { ChannelMessage } from '../transport/message.js';

/** The daemon can lack the word on the last few only. */
const BATCHES_KEPT = 4;

/** The messages of the last batches. After a crash they come again, and must not open an alert that has ended. */
export class Seen {
  readonly changed = new Set<number>();
  private readonly beforeStart: Set<Bytes>;
  private current: Bytes[] = [];
  private lastKey: number;

  constructor(readonly rows: Map<number, Bytes[]>) {
    this.beforeStart = new Set([...rows.values()].flat());
    this.lastKey = [...rows.keys()].at(-1) ?? 0;
  }

  isRepeat({ fields }: ChannelMessage): boolean {
    const id = detach(fields.slice(0, 9).join('|'));
    this.current.push(id);
    return this.beforeStart.delete(id);
  }

  endBatch(): void {
    if (this.current.length === 0) return;
    this.rows.set(++this.lastKey, this.current.splice(0));
    this.rows.delete(this.lastKey - BATCHES_KEPT);
    this.changed.add(this.lastKey).add(this.lastKey - BATCHES_KEPT);
  }
}
