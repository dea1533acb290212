import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';

export interface Target {
  readonly host: Bytes;
  /** `*` for all that the host has. */
  readonly column: Bytes;
}

export const targetText = ({ host, column }: Target): string =>
  decodeText(`${host} / ${column === '*' ? 'all tests' : column}`);
