import { appendFileSync, closeSync, fdatasync, openSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { log } from '../../process/log.js';
import { type Bytes, detach } from '../../protocol/bytes.js';
import { type Entry, parseShape, type Shape } from './entry.js';

const FORMAT = 'bigboard-rrd-journal 1';
const SUFFIX = '.journal';

const isSafePart = (name: Bytes): boolean => /^(?!\.\.?$)[^/\0]+$/.test(name);

export interface Replay {
  sample(host: Bytes, file: Bytes, entry: Entry, segment: number): void;
  drop(host: Bytes): void;
  rename(host: Bytes, newHost: Bytes): void;
}

/** The samples that are not yet in their files, as numbered segments of lines. docs/storage.md has the format. */
export class Journal {
  /** The one that is being written. */
  segment: number;
  private descriptor: number | undefined;
  private readonly shapeIds = new Map<Shape, number>();
  private unwritten = '';
  private isUnsynced = false;
  private isSyncing = false;

  constructor(private readonly folder: string) {
    this.segment = (this.segments().at(-1) ?? 0) + 1;
  }

  /** A line that a crash cut off is passed over. */
  replay(into: Replay): void {
    for (const segment of this.segments()) {
      const [format, ...lines] = readFileSync(this.pathOf(segment), 'latin1').split('\n').slice(0, -1);
      if (format !== undefined && format !== FORMAT) {
        renameSync(this.pathOf(segment), `${this.pathOf(segment)}.unread-${Date.now()}`);
        log.error(`${this.pathOf(segment)} is damaged, or of a later version, and is set aside`);
      }
      const shapes = new Map<string, Shape | undefined>();
      let unread = 0;
      for (const line of format === FORMAT ? lines : []) {
        const [kind, first = '', second = '', time, shapeId = '', values] = line.split('\t');
        const [shape, timeSec] = [shapes.get(shapeId), Number(time)];
        if (![first, ...(kind === 'sample' ? second.split('/') : kind === 'rename' ? [second] : [])].every(isSafePart))
          unread++;
        else if (kind === 'shape') shapes.set(first, parseShape(second));
        else if (kind === 'drop') into.drop(first);
        else if (kind === 'rename') into.rename(first, second);
        else if (kind === 'sample' && shape && values && Number.isSafeInteger(timeSec) && timeSec > 0) {
          into.sample(first, second, { timeSec, shape, values: detach(values) }, segment);
        } else unread++;
      }
      if (unread) log.error(`${this.pathOf(segment)} has ${unread} damaged lines, which are passed over`);
    }
  }

  sample(host: Bytes, file: Bytes, { timeSec, shape, values }: Entry): void {
    let id = this.shapeIds.get(shape);
    if (id === undefined) {
      this.shapeIds.set(shape, (id = this.shapeIds.size));
      this.unwritten += `shape\t${id}\t${shape.text}\n`;
    }
    this.unwritten += `sample\t${host}\t${file}\t${timeSec}\t${id}\t${values}\n`;
  }

  order(...words: ['drop', Bytes] | ['rename', Bytes, Bytes]): void {
    this.unwritten += `${words.join('\t')}\n`;
  }

  /** From here on a `kill -9` loses nothing. If this throws, the lines are gone and the next start a new segment. */
  write(): void {
    if (this.unwritten === '') return;
    const text = this.descriptor === undefined ? `${FORMAT}\n${this.unwritten}` : this.unwritten;
    this.unwritten = '';
    try {
      appendFileSync((this.descriptor ??= openSync(this.pathOf(this.segment), 'a', 0o640)), text, 'latin1');
      this.isUnsynced = true;
    } catch (error) {
      this.startSegment();
      throw error;
    }
  }

  /** And after this, nor does a power cut. */
  sync(): void {
    if (this.descriptor === undefined || !this.isUnsynced || this.isSyncing) return;
    [this.isUnsynced, this.isSyncing] = [false, true];
    fdatasync(this.descriptor, () => (this.isSyncing = false));
  }

  /** Call it after `write`. */
  startSegment(): void {
    const { descriptor } = this;
    if (descriptor !== undefined) fdatasync(descriptor, () => closeSync(descriptor));
    this.descriptor = undefined;
    this.shapeIds.clear();
    this.segment++;
  }

  removeBefore(firstNeeded: number): void {
    for (const segment of this.segments()) if (segment < firstNeeded) rmSync(this.pathOf(segment), { force: true });
  }

  private segments(): number[] {
    const names = readdirSync(this.folder).filter((name) => name.endsWith(SUFFIX));
    return names
      .map((name) => parseInt(name))
      .filter(Number.isInteger)
      .sort((a, b) => a - b);
  }

  private pathOf(segment: number): string {
    return join(this.folder, `${segment}${SUFFIX}`);
  }
}
