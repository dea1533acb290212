import type { Bytes } from '../../../lib/protocol/bytes.js';

export interface ScheduledCommand {
  readonly id: number;
  readonly atSec: number;
  readonly sender: string;
  readonly command: Bytes;
}

export class Schedule {
  private readonly entries = new Map<number, ScheduledCommand>();
  private lastId = 0;

  get size(): number {
    return this.entries.size;
  }

  has(id: number): boolean {
    return this.entries.has(id);
  }

  nextId(): number {
    return this.lastId + 1;
  }

  put(entry: ScheduledCommand): void {
    this.entries.set(entry.id, entry);
    this.lastId = Math.max(this.lastId, entry.id);
  }

  remove(id: number): boolean {
    return this.entries.delete(id);
  }

  oldestFirst(): ScheduledCommand[] {
    return [...this.entries.values()];
  }

  due(nowSec: number): ScheduledCommand[] {
    return this.oldestFirst()
      .filter(({ atSec }) => atSec <= nowSec)
      .sort((a, b) => a.atSec - b.atSec);
  }
}
