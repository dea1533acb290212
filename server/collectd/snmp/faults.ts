// Why a request failed, in words of our own: some of the package's hold the community.
import snmp from 'net-snmp';
import { faultOf } from '../../../lib/net/faults.js';
import type { Device } from './host-block.js';
import type { Oid } from './oids.js';

/** Nothing more can be read from the device in this poll. */
export class DeviceFault extends Error {}

/** One Data block cannot be read, but others may. */
export class Refusal extends Error {
  constructor(
    message: string,
    readonly status?: number,
    readonly oid?: Oid,
  ) {
    super(message);
  }
}

/** A greeting is version 3's first answer, which needs no password. */
export type Heard = 'nothing' | 'garbage' | 'greeting' | 'values';

export function explainSilence({ login, retries, timeoutSec }: Device, heard: Heard): DeviceFault {
  const tries = `${retries === 0 ? 'one try' : `${retries + 1} tries`} of ${timeoutSec} s`;
  if (heard === 'garbage') return new DeviceFault(`its answers to ${tries} cannot be read`);
  if (heard === 'values') return new DeviceFault(`it fell silent, with no answer to ${tries}`);
  if (login.version !== '3')
    return new DeviceFault(`no answer to ${tries}. It is down or cut off, or the Community or Version is wrong`);
  if (heard === 'nothing') return new DeviceFault(`no answer to ${tries}. It is down or cut off, or lacks version 3`);
  const suspects = login.privacy ? 'PrivacyProtocol, PrivacyPassphrase and Context' : 'Username and Context';
  return new DeviceFault(`it is up, but ignored ${tries}; check ${suspects}`);
}

const SECURITY_FAULTS: readonly [RegExp, string][] = [
  [/^Unknown User/, 'it does not know the Username'],
  [/^Unsupported Security/, 'it does not offer this SecurityLevel to this user'],
  [/^Wrong Digest|^Authentication digest/, 'authentication failed; check AuthProtocol and AuthPassphrase'],
  [/^Decryption|^Failed to decrypt/, 'decryption failed; check PrivacyProtocol and PrivacyPassphrase'],
  [/time window|^Unknown Engine/i, 'its engine id or time changed during the poll'],
  [/^Unexpected Report/, 'it rejects the request; check Context'],
];

/** Throws a Shortage if the fault is this machine's. */
export function explain(error: unknown): Error {
  if (error instanceof DeviceFault) return error;
  if (error instanceof snmp.RequestFailedError) {
    if (error.status === snmp.ErrorStatus.AuthorizationError)
      return new DeviceFault('it denies access; check SecurityLevel, and what the device lets this user read');
    return new Refusal(`the device answers ${error.message}`, error.status, error.message.split(': ')[1]);
  }
  if (!(error instanceof snmp.ResponseInvalidError)) return new DeviceFault(faultOf(error).reason);
  const [, reason = 'its answer does not fit the request'] =
    SECURITY_FAULTS.find(([pattern]) => pattern.test(error.message)) ?? [];
  return new DeviceFault(reason);
}
