import { constants, openSync, writeSync } from 'node:fs';
import { errorText, UserError } from '../../lib/process/errors.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import { type Bytes, encodeText } from '../../lib/protocol/bytes.js';
import { withCommas } from '../../lib/protocol/names.js';

/** For --dbghost: appends every message that names the host, or comes from it if it is an address, to a file. */
export function openHostTrace(host: string, file: string): (message: Bytes, peer: string) => void {
  const spellings = [host, withCommas(host)].map((name) => ` ${encodeText(name).toLowerCase()}`);
  let descriptor: number;
  try {
    // The usual place is /tmp, where anyone could have put a link.
    descriptor = openSync(
      file,
      constants.O_WRONLY | constants.O_APPEND | constants.O_CREAT | constants.O_NOFOLLOW,
      0o600,
    );
  } catch (error) {
    throw new UserError(`--dbghost cannot write ${file}: ${errorText(error)}`);
  }
  return (message, peer) => {
    const text = message.toLowerCase();
    if (peer !== host && !spellings.some((name) => text.includes(name))) return;
    try {
      writeSync(descriptor, `---- ${new Date().toISOString()} from ${peer}\n${message}\n`, null, 'latin1');
    } catch (error) {
      warnThrottled('host-trace', `--dbghost cannot write ${file}: ${errorText(error)}`);
    }
  };
}
