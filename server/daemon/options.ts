import { positiveSetting, setting } from '../../lib/config/settings.js';
import { parseDelays } from '../../lib/hosts/periods.js';
import { UserError } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { parseColors } from '../../lib/protocol/colors.js';
import { parseSenderList, type SenderList } from '../../lib/protocol/sender-list.js';
import { type Limits, readLimits } from './limits.js';
import { type AddressMap, parseAddressMap } from './network/data-network.js';
import type { Delays, Policy } from './rules/policy.js';

const GHOST_MODES = ['log', 'drop', 'match', 'allow'] as const;
export type Guard = 'status' | 'maint' | 'admin' | 'www';

/** The options of the command line that shape the daemon's behaviour, as given. */
export interface Flags extends Readonly<Partial<Record<`${Guard}-senders`, string>>> {
  readonly ghosts?: string;
  readonly 'no-purple'?: boolean;
  readonly 'merge-clientlocal'?: boolean;
  readonly 'merge-clientconfig'?: boolean;
  readonly 'flap-count'?: number;
  readonly 'flap-seconds'?: number;
  readonly 'delay-red'?: number;
  readonly 'delay-yellow'?: number;
  readonly 'store-clientlogs'?: string;
  readonly 'no-download'?: boolean;
  readonly 'ack-each-color'?: boolean;
  readonly 'ack-log'?: string;
  readonly 'data-network'?: string;
  readonly 'control-network'?: string;
}

export interface Options {
  readonly policy: Policy;
  readonly limits: Limits;
  readonly ghosts: (typeof GHOST_MODES)[number];
  readonly senders: Readonly<Record<Guard, SenderList | undefined>>;
  readonly mapAddress: AddressMap | undefined;
  readonly expiresStatuses: boolean;
  readonly mergesClientLocal: boolean;
  readonly allowsDownload: boolean;
  readonly ackLog: string | undefined;
  readonly storesClientLog: (columnKey: Bytes) => boolean;
}

function clientLogRule(list: string | undefined): Options['storesClientLog'] {
  if (list === undefined) return () => false;
  const names = list.toLowerCase().split(',').filter(Boolean);
  const isOpen = names.every((name) => name.startsWith('!'));
  return (key) => names.includes(key) || (isOpen && !names.includes(`!${key}`));
}

function delays(name: 'DELAYRED' | 'DELAYYELLOW', defaultMinutes = 0): Delays {
  const { delaysSec, unread } = parseDelays(setting(name));
  for (const entry of unread) log.warn(`${name}: expected a delay like cpu:10, but found "${entry}"`);
  return { byColumnSec: delaysSec, defaultSec: defaultMinutes * 60 };
}

/** Joins the flags with the settings of the environment. */
export function readOptions(flags: Flags): Options {
  const ghosts = GHOST_MODES.find((mode) => mode === (flags.ghosts ?? 'log'));
  if (!ghosts) throw new UserError(`--ghosts takes ${GHOST_MODES.join(', ')}, but found "${flags.ghosts ?? ''}"`);
  const list = (guard: Guard): SenderList | undefined => {
    const text = flags[`${guard}-senders`];
    return text === undefined ? undefined : parseSenderList(text, `--${guard}-senders`);
  };
  return {
    policy: {
      alertColors: parseColors(setting('ALERTCOLORS')),
      okColors: parseColors(setting('OKCOLORS')),
      flapCount: Math.floor(flags['flap-count'] ?? 5),
      flapSeconds: flags['flap-seconds'] ?? 1800,
      redDelays: delays('DELAYRED', flags['delay-red']),
      yellowDelays: delays('DELAYYELLOW', flags['delay-yellow']),
      acksEachColor: flags['ack-each-color'] ?? false,
      pingColumnKey: setting('PINGCOLUMN').toLowerCase(),
      lifetimeSec: Math.ceil(positiveSetting('STATUSLIFETIME') * 60),
      cookieLifetimeSec: Math.ceil(positiveSetting('ACK_COOKIE_EXPIRATION')),
    },
    limits: readLimits(),
    ghosts,
    senders: { status: list('status'), maint: list('maint'), admin: list('admin'), www: list('www') },
    mapAddress: parseAddressMap(flags['data-network'], flags['control-network']),
    expiresStatuses: !flags['no-purple'],
    mergesClientLocal: flags['merge-clientlocal'] ?? flags['merge-clientconfig'] ?? false,
    allowsDownload: !flags['no-download'],
    ackLog: flags['ack-log'],
    storesClientLog: clientLogRule(flags['store-clientlogs']),
  };
}
