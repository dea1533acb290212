import type { Bytes } from '../../../lib/protocol/bytes.js';

const [SMALLEST_SLAB, LARGEST_SLAB] = [1024 * 1024, 256 * 1024 * 1024];
const LARGEST_SHARED_SLOT = 64 * 1024;

/** Where one text lies. */
export interface TextSlot {
  slab: Buffer;
  textStart: number;
  textLength: number;
}

export const NO_SLAB = Buffer.alloc(0);

/** A slot can be reused, so this is a copy. */
export const textOf = ({ slab, textStart, textLength }: TextSlot): Bytes =>
  slab.toString('latin1', textStart, textStart + textLength);

/** Sizes rise in eighths, so a text that changes a little stays in its slot and little room is wasted. */
function slotSize(length: number): number {
  const step = length <= 256 ? 32 : 1 << (28 - Math.clz32(length - 1));
  return Math.ceil(length / step) * step;
}

/**
 * Keeps texts outside the JavaScript heap, in slots that are reused. As strings, each report would be
 * garbage five minutes later, and the heap would grow to several times the live data.
 */
export class TextStore {
  usedBytes = 0;
  private readonly free = new Map<number, { slabs: Buffer[]; starts: number[] }>();
  private slab = NO_SLAB;
  private slabUsed = 0;

  write(slot: TextSlot, text: Bytes): void {
    this.reserve(slot, text.length);
    slot.slab.write(text, slot.textStart, text.length, 'latin1');
  }

  /** Room to make a text in, until the next is stored. It lies where a new text would, so `keep` seldom has to copy. */
  draft(mostBytes: number): TextSlot {
    this.makeRoom(slotSize(mostBytes));
    return { slab: this.slab, textStart: this.slabUsed, textLength: 0 };
  }

  keep(slot: TextSlot, { slab, textStart, textLength }: TextSlot): void {
    this.reserve(slot, textLength);
    if (slot.slab !== slab || slot.textStart !== textStart)
      slab.copy(slot.slab, slot.textStart, textStart, textStart + textLength);
  }

  private reserve(slot: TextSlot, length: number): void {
    const size = slotSize(length);
    if (size !== slotSize(slot.textLength)) {
      this.release(slot);
      this.allocate(slot, size);
    }
    slot.textLength = length;
  }

  release(slot: TextSlot): void {
    const size = slotSize(slot.textLength);
    this.usedBytes -= size;
    if (size > 0 && size <= LARGEST_SHARED_SLOT) {
      let free = this.free.get(size);
      if (!free) this.free.set(size, (free = { slabs: [], starts: [] }));
      free.slabs.push(slot.slab);
      free.starts.push(slot.textStart);
    }
    slot.slab = NO_SLAB;
    slot.textStart = slot.textLength = 0;
  }

  private allocate(slot: TextSlot, size: number): void {
    this.usedBytes += size;
    const free = this.free.get(size);
    const reused = free?.slabs.pop();
    if (reused || size > LARGEST_SHARED_SLOT) {
      slot.slab = reused ?? Buffer.allocUnsafeSlow(size);
      slot.textStart = free?.starts.pop() ?? 0;
      return;
    }
    this.makeRoom(size);
    slot.slab = this.slab;
    slot.textStart = this.slabUsed;
    this.slabUsed += size;
  }

  private makeRoom(size: number): void {
    if (this.slabUsed + size <= this.slab.length) return;
    // V8 goes through its whole heap for each 64 MB that it hears of, so slabs grow. Their unused part takes no memory.
    const bytes = Math.min(LARGEST_SLAB, Math.max(SMALLEST_SLAB, Math.floor(this.usedBytes / 2)));
    [this.slab, this.slabUsed] = [Buffer.allocUnsafeSlow(Math.max(size, bytes)), 0];
  }
}
