import { type Address, formatAddress, parseAddress } from './address.js';
import { usualAddress } from './send.js';

export const TLS_PORT = 1985;
const TLS_SCHEME = 'tls://';

export interface Recipient {
  readonly address: Address;
  readonly isTls: boolean;
}

/** Reads an address, which may start with `tls://`. */
export function parseRecipient(text: string): Recipient {
  const isTls = text.startsWith(TLS_SCHEME);
  const fallback = isTls ? { ...usualAddress(), port: TLS_PORT } : usualAddress();
  return { address: parseAddress(isTls ? text.slice(TLS_SCHEME.length).replace(/\/$/, '') : text, fallback), isTls };
}

export const formatRecipient = ({ address, isTls }: Recipient): string =>
  (isTls ? TLS_SCHEME : '') + formatAddress(address);
