// What the alert workers of a leader and its standby tell each other. docs/storage.md has the format.
import type { NewEvent } from '../../../lib/events/writer.js';
import type { Alert } from '../alert.js';
import type { Letter } from '../outbox.js';

const FORMAT = 1;

/** `a:` and the key of an alert, or `l:` and the uid of a letter. Null is for one that is gone. */
export type Row = readonly [key: string, value: Alert | Letter | null];

/** From the leader if it has a `term`, and else what a standby hands over. */
export interface Parcel {
  readonly writer: string;
  /** Names one stretch of leading. */
  readonly term?: string;
  /** The earlier terms that its state goes on from. */
  readonly follows?: readonly string[];
  /** The leader's name in hosts.cfg, or '' if it has none. */
  readonly host?: string;
  readonly beginsSnapshot?: boolean;
  readonly endsSnapshot?: boolean;
  readonly rows: readonly Row[];
  /** The rows that no other worker has had yet. */
  readonly owed: readonly string[];
  /** The rows that the leader has been handed. */
  readonly taken?: readonly string[];
}

export interface Notifications {
  readonly writer: string;
  readonly events: readonly NewEvent[];
}

export const encode = (content: Parcel | Notifications): Buffer =>
  Buffer.from(JSON.stringify({ format: FORMAT, ...content }));

export function decode(bytes: Buffer): unknown {
  const content = JSON.parse(bytes.toString()) as { format?: unknown };
  if (content.format === FORMAT) return content;
  throw new Error(`the other worker writes format ${String(content.format)}, and this one reads ${FORMAT}`);
}
