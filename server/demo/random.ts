// Seeded chance: the same names and times always give the same figures.

function scrambled(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x21f0aaad);
  bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
  return (bits ^ (bits >>> 15)) >>> 0;
}

export function seedOf(text: string): number {
  return Buffer.from(text).reduce((seed, byte) => scrambled(seed + byte), 1);
}

/** From 0 up to 1. */
export const chance = (seed: number, index: number): number => scrambled(seed + scrambled(index)) / 2 ** 32;

/** From 0 up to 1, moving in a straight line to a new value in each period. */
export function drift(seed: number, timeSec: number, periodSec: number): number {
  const index = Math.floor(timeSec / periodSec);
  const share = timeSec / periodSec - index;
  return chance(seed, index) * (1 - share) + chance(seed, index + 1) * share;
}

export class Dice {
  private throws = 0;

  constructor(private readonly seed: number) {}

  /** A whole number, both ends included. */
  between(least: number, most: number): number {
    return least + Math.floor(chance(this.seed, this.throws++) * (most - least + 1));
  }

  pick<Item>(items: readonly Item[]): Item | undefined {
    return items[this.between(0, items.length - 1)];
  }
}
