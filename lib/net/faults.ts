import { constants } from 'node:os';
import { getSystemErrorMap } from 'node:util';
import { errorCode, errorText } from '../process/errors.js';

/** Why a test got no further. `reason` is for people. */
export interface Fault {
  readonly kind: 'timeout' | 'tls' | 'system' | 'lookup' | 'protocol';
  readonly reason: string;
}

export class ProbeError extends Error implements Fault {
  constructor(
    readonly kind: Fault['kind'],
    readonly reason: string,
  ) {
    super(reason);
  }
}

/** This machine has run out of something. That says nothing about the host under test. */
export class Shortage extends Error {}

const SHORTAGES = ['EMFILE', 'ENFILE', 'ENOBUFS', 'ENOMEM', 'EAGAIN'];
/** Where the C library, and so Xymon, words it otherwise than Node. */
const USUAL_WORDS: Record<string, string> = {
  EHOSTUNREACH: 'No route to host',
  EADDRNOTAVAIL: 'Cannot assign requested address',
};

/** Throws a Shortage for an error that is one. */
export function faultOf(error: unknown): Fault {
  if (error instanceof Shortage) throw error;
  if (error instanceof ProbeError) return { kind: error.kind, reason: error.reason };
  const code = errorCode(error) ?? '';
  if (SHORTAGES.includes(code)) throw new Shortage(errorText(error));
  const { reason } = error as { reason?: string };
  if (code.startsWith('ERR_SSL') || code.startsWith('ERR_TLS'))
    return { kind: 'tls', reason: reason ?? errorText(error) };
  const number = (constants.errno as Record<string, number | undefined>)[code];
  const words = USUAL_WORDS[code] ?? getSystemErrorMap().get(-(number ?? 0))?.[1] ?? errorText(error);
  return { kind: 'system', reason: words.charAt(0).toUpperCase() + words.slice(1) };
}
