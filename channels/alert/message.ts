import type { Bytes } from '../../lib/protocol/bytes.js';
import type { Color } from '../../lib/protocol/colors.js';

export const FORMATS = ['TEXT', 'PLAIN', 'SMS', 'PAGER', 'SCRIPT'] as const;

/** Where a message goes, and how. It is stored with each, so that a changed alerts.cfg does not affect one under way. */
export interface Destination {
  /** The keyword of a method. */
  readonly method: string;
  /** A mail address, a script's recipient, a URL or a key. */
  readonly address: Bytes;
  /** A script, or the URL that takes a key. */
  readonly via?: Bytes | undefined;
  readonly token?: Bytes | undefined;
  readonly format: (typeof FORMATS)[number];
  /** Its line in alerts.cfg. */
  readonly line: number;
  /** Messages wait this long for others, and go as one. */
  readonly digestSec?: number | undefined;
  readonly retries?: number | undefined;
}

/** What is told about one status. `refresh` only keeps an alert alive at a service that would let it run out. */
export interface Message {
  readonly kind: 'alert' | 'recovered' | 'disabled' | 'notice' | 'ack' | 'refresh';
  readonly host: Bytes;
  readonly column: Bytes;
  readonly ip: string;
  /** For an end too, that of the trouble. */
  readonly color: Color;
  /** All that the trouble has had. */
  readonly colors: readonly Color[];
  readonly cookie: number;
  readonly startSec: number;
  readonly timeSec: number;
  /** The status from its colour word on, or the text of a notice or an ack. */
  readonly text: Bytes;
}

export const isEnd = ({ kind }: Pick<Message, 'kind'>): boolean => kind === 'recovered' || kind === 'disabled';
