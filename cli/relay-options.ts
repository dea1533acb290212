import { join } from 'node:path';
import { setting } from '../lib/config/settings.js';
import { writePidFile } from '../lib/process/detach.js';
import { errorText, UserError } from '../lib/process/errors.js';
import { log } from '../lib/process/log.js';
import { formatRecipient, parseRecipient } from '../lib/protocol/recipient.js';
import { parseRights } from '../lib/protocol/screening.js';
import { listedServers } from '../lib/protocol/send.js';
import type { RelayOptions } from '../server/proxy/relay.js';
import type { Options, Values } from './command.js';
import { credentialFiles, TLS_OPTIONS } from './tls-options.js';
import { isInPackage } from './site/package.js';

const EVERYONE = '0.0.0.0/0,::/0';

export const RELAY_OPTIONS = {
  timeout: { type: 'number', describe: 'Give up a connection after this many seconds (default: 10)' },
  spool: { type: 'string', describe: 'The folder where messages wait (default: in $XYMONVAR/spool)' },
  'spool-mb': { type: 'number', describe: 'The most that waits for one server; the oldest goes (default: 256)' },
  'spool-minutes': { type: 'number', describe: 'Drop what has waited for longer (default: 1440)' },
  'status-senders': { type: 'string', describe: 'Who may report, as IP[/BITS],... (default: everyone)' },
  'maint-senders': { type: 'string', describe: 'Who may disable, enable and acknowledge' },
  'admin-senders': { type: 'string', describe: 'Who may drop, rename and send any other command' },
  ...TLS_OPTIONS,
  logfile: { type: 'string', describe: 'The same as --log' },
} as const satisfies Options;

type Flags = Values<typeof RELAY_OPTIONS> & Readonly<Partial<Record<'query-senders' | 'www-senders', string>>>;

export function aboveZero(name: string, value: number): number {
  if (value === 0) throw new UserError(`--${name} takes a number above 0`);
  return value;
}

/** `trusted` may do more than report, where no option says who may. */
export function readRelayOptions(program: string, serverList: string, flags: Flags, trusted: string): RelayOptions {
  const written = serverList.split(/[\s,]+/).flatMap((each) => (each === '0.0.0.0' ? listedServers() : each));
  const servers = written.filter(Boolean).map(parseRecipient);
  if (servers.length === 0) throw new UserError('--server must name a server, like --server=192.0.2.7:1984');
  const twice = servers.map(formatRecipient).find((name, index, names) => names.indexOf(name) < index);
  if (twice) throw new UserError(`--server names ${twice} twice`);
  return {
    servers,
    credentials: credentialFiles(flags, written),
    rights: parseRights((right) => [
      `--${right}-senders`,
      flags[`${right}-senders`] ?? (right === 'status' ? EVERYONE : trusted),
    ]),
    spoolFolder: flags.spool ?? join(setting('XYMONVAR'), 'spool', program),
    spoolBounds: {
      bytes: aboveZero('spool-mb', flags['spool-mb'] ?? 256) * 1024 * 1024,
      ageMs: aboveZero('spool-minutes', flags['spool-minutes'] ?? 1440) * 60_000,
    },
    timeoutMs: aboveZero('timeout', flags.timeout ?? 10) * 1000,
  };
}

/** An old tasks.cfg names a folder that only Xymon's user may write. That must not stop the reports. */
export function tryPidFile(program: string, path = join(setting('XYMONSERVERLOGS'), `${program}.pid`)): void {
  if (isInPackage(path)) return;
  try {
    writePidFile(path);
  } catch (error) {
    log.warn(errorText(error));
  }
}
