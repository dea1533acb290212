import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { DataSource, Kind } from '../model.js';

/** Senders choose the shapes that no types.db knows, so only so many are remembered. */
const MOST_GUESSED = 10_000;

/** The data sources of each type. */
export class Types {
  private readonly guessed = new Map<string, readonly DataSource[]>();

  constructor(private readonly known: ReadonlyMap<Bytes, readonly DataSource[]>) {}

  names(): Bytes[] {
    return [...this.known.keys()];
  }

  /** For formats that give bare numbers. */
  get(type: Bytes): readonly DataSource[] | undefined {
    return this.known.get(type);
  }

  /** For formats that give the kinds, and perhaps the names. Where these contradict types.db, the sender is right. */
  fit(type: Bytes, kinds: readonly Kind[], names?: readonly string[]): readonly DataSource[] {
    const known = this.known.get(type);
    const hasSameLength = known?.length === kinds.length;
    if (hasSameLength && known.every(({ kind }, index) => kind === kinds[index])) return known;
    const given = hasSameLength ? known.map(({ name }) => name) : names;
    const isUsable = new Set(given).size === kinds.length && given?.every((name) => /^\w{1,63}$/.test(name));
    const key = `${kinds.join()} ${isUsable ? (given ?? []).join() : ''}`;
    let sources = this.guessed.get(key);
    if (!sources) {
      sources = kinds.map((kind, index) => ({
        name: (isUsable ? given?.[index] : undefined) ?? (kinds.length === 1 ? 'value' : `value${index}`),
        kind,
        min: kind === 'GAUGE' ? -Infinity : 0,
        max: Infinity,
      }));
      if (this.guessed.size >= MOST_GUESSED) this.guessed.clear();
      this.guessed.set(key, sources);
    }
    return sources;
  }
}
