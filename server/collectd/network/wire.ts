// The binary protocol: a datagram is a run of parts, each a 16-bit type, a 16-bit length and a payload.
import type { Severity } from '../model.js';

export const PART = {
  host: 0x0000,
  wholeTime: 0x0001,
  plugin: 0x0002,
  pluginInstance: 0x0003,
  type: 0x0004,
  typeInstance: 0x0005,
  values: 0x0006,
  wholeInterval: 0x0007,
  time: 0x0008,
  interval: 0x0009,
  message: 0x0100,
  severity: 0x0101,
  signature: 0x0200,
  encrypted: 0x0210,
} as const;

/** The type and the length, which a part's length includes. */
export const HEADER_BYTES = 4;
export const TICKS_PER_SEC = 2 ** 30;
export const LONGEST_MESSAGE = 255;
export const SEVERITY_CODES: Readonly<Record<Severity, number>> = { FAILURE: 1, WARNING: 2, OKAY: 4 };

/** Why something was dropped, in the terms of `Bus.trouble`. */
export interface Fault {
  readonly kind: string;
  readonly detail: string;
}

export const cutOff = (detail: string): Fault => ({ kind: 'packets were cut off', detail });
export const malformed = (detail: string): Fault => ({ kind: 'packets were malformed', detail });

/** The key of the metadata that marks what came in this way. */
export const RECEIVED = 'network:received';
