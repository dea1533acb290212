/** A table with a bound: when it is full, the entry that was set longest ago goes. */
export class RecentTable<Value> {
  private readonly map = new Map<string, Value>();

  constructor(
    private readonly limit: number,
    private readonly onEviction: () => void,
  ) {}

  get(key: string): Value | undefined {
    return this.map.get(key);
  }

  set(key: string, value: Value): void {
    this.map.delete(key);
    this.map.set(key, value);
    if (this.map.size <= this.limit) return;
    this.map.delete(this.map.keys().next().value ?? key);
    this.onEviction();
  }

  delete(key: string): void {
    this.map.delete(key);
  }

  /** In the order of the keys. */
  values(): Value[] {
    return [...this.map].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, value]) => value);
  }
}
