import { type Kind, type Raw, toRaw } from './model.js';

/** Makes the whole numbers of a counter from amounts that have fractions, and carries those over. */
export class RunningTotal {
  private whole: bigint;
  private fraction = 0;

  constructor(
    private readonly kind: Exclude<Kind, 'GAUGE'>,
    start: Raw = 0,
  ) {
    this.whole = Number.isInteger(Number(start)) ? BigInt(start) : 0n;
  }

  /** Gives the next value. Only a DERIVE can fall, and an ABSOLUTE starts from 0 each time. */
  add(amount: number): Raw {
    const { kind } = this;
    const counts = Number.isFinite(amount) && (amount > 0 || kind === 'DERIVE');
    const exact = this.fraction + (counts ? amount : 0);
    const step = Math.floor(exact);
    this.fraction = exact - step;
    const sum = BigInt(step) + (kind === 'ABSOLUTE' ? 0n : this.whole);
    this.whole = kind === 'DERIVE' ? BigInt.asIntN(64, sum) : BigInt.asUintN(64, sum);
    return toRaw(this.whole);
  }
}
