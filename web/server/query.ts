/** A request that cannot be answered, with the status and the words to say so. */
export class Refusal extends Error {
  constructor(
    readonly code: number,
    readonly title: string,
    reason: string,
  ) {
    super(reason);
  }
}

/** The parameters of a URL, in any case. */
export class Query {
  private readonly values: Map<string, string>;

  constructor(url: string) {
    const parameters = new URLSearchParams(url.includes('?') ? url.slice(url.indexOf('?')) : '');
    this.values = new Map([...parameters].map(([key, value]) => [key.toLowerCase(), value]));
  }

  get(name: string): string | undefined {
    return this.values.get(name.toLowerCase());
  }

  /** Nothing, if it is missing or empty. */
  number(name: string): number | undefined {
    const text = this.get(name);
    if (text && !(Math.abs(Number(text)) < 1e15)) throw new Refusal(400, 'Invalid request', `${name} takes a number.`);
    return text ? Number(text) : undefined;
  }
}
