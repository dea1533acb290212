/** A request that cannot be answered, with the status and the words to say so. */
export class Refusal extends Error {
  constructor(
    readonly code: number,
    readonly title: string,
    reason: string,
    readonly headers: Readonly<Record<string, string>> = {},
  ) {
    super(reason);
  }
}

export const invalid = (reason: string): Refusal => new Refusal(400, 'Invalid request', reason);

export const forbidden = (reason = 'Your groups do not let you see this.'): Refusal =>
  new Refusal(403, 'Not allowed', reason);

export const notInCopy = (): Refusal =>
  new Refusal(
    404,
    'Not in this copy',
    'This server shows a copy of the event record, and this page needs a running site.',
  );
