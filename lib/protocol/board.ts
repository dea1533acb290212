import { UserError, errorText } from '../process/errors.js';
import { formatAddress } from './address.js';
import type { Bytes } from './bytes.js';
import { unescapeField } from './escape.js';
import { daemonAddress, sendToDaemon } from './send.js';

/** The daemon's answer to `xymondboard FILTERS fields=...`. It is empty, too, for a sender that may not ask. */
export async function askBoard(filters: Bytes, fields: string, timeoutMs?: number): Promise<Bytes[][]> {
  const reply = await sendToDaemon(`xymondboard ${filters} fields=${fields}`, timeoutMs).catch((error: unknown) => {
    throw new UserError(`cannot ask the daemon at ${formatAddress(daemonAddress())}: ${errorText(error)}`);
  });
  return reply
    .split('\n')
    .filter(Boolean)
    .map((line) => line.split('|').map(unescapeField));
}
