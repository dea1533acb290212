// A <Host> block: whom to ask, and how.
import { isIP } from 'node:net';
import { didYouMean } from '../../../lib/config/nearest.js';
import { type Address, parseAddress } from '../../../lib/protocol/address.js';
import { type Bytes, decodeText } from '../../../lib/protocol/bytes.js';
import type { Section } from '../config/section.js';
import type { Data } from './data-block.js';

const LEVELS = ['noAuthNoPriv', 'authNoPriv', 'authPriv'] as const;
const AUTH_PROTOCOLS = ['MD5', 'SHA', 'SHA224', 'SHA256', 'SHA384', 'SHA512'] as const;
const PRIVACY_PROTOCOLS = ['AES', 'DES'] as const;

interface Secret<Protocol> {
  readonly protocol: Protocol;
  readonly passphrase: string;
}

export interface UserLogin {
  readonly version: '3';
  readonly username: string;
  readonly context: string;
  readonly level: (typeof LEVELS)[number];
  readonly auth?: Secret<(typeof AUTH_PROTOCOLS)[number]>;
  readonly privacy?: Secret<(typeof PRIVACY_PROTOCOLS)[number]>;
}

export type Login = UserLogin | { readonly version: '1' | '2c'; readonly community: string };

export interface Target extends Address {
  /** Of the address that a name should give. */
  readonly family: 4 | 6;
}

export interface Device {
  readonly target: Target;
  readonly login: Login;
  readonly timeoutSec: number;
  readonly retries: number;
  /** 0 for GETNEXT. */
  readonly bulkSize: number;
  /** By name. One that is missing or faulty has no Data. */
  readonly collects: ReadonlyMap<Bytes, Data | undefined>;
}

export interface Host {
  readonly name: Bytes;
  readonly intervalSec: number;
  /** The file and line of its block. */
  readonly place: string;
  /** None if the block is faulty. */
  readonly device: Device | undefined;
}

function readTarget(block: Section): Target | undefined {
  const option = block.option('Address');
  if (!option) return block.complain('a Host block needs an Address');
  const text = option.decodedText();
  if (text === undefined) return undefined;
  const [, transport = 'udp', rest = ''] =
    /^(?:((?:udp|tcp|dtlsudp|tlstcp)(?:6|v6|ipv6)?|d?tls|ssh|unix):)?(.*)$/is.exec(text) ?? [];
  if (!/^udp/i.test(transport)) return option.complain(`SNMP over ${transport} is not supported, only udp and udp6`);
  try {
    const { host, port } = parseAddress(rest, { host: '', port: 161 });
    if (port > 0 && (isIP(host) || /^(?![\d.]+$)[\w.-]+$/.test(host)))
      return { host, port, family: transport.endsWith('6') ? 6 : 4 };
  } catch {
    // Its examples have Xymon's port.
  }
  return option.refuse('a name or address, like "192.0.2.7", "udp:sw1:161" or "udp6:[2001:db8::7]:161"');
}

function readLogin(block: Section): Login | undefined {
  const text = (key: string): string | undefined => block.option(key)?.decodedText();
  const versionOption = block.option('Version');
  const version = versionOption ? versionOption.choice(['1', '2', '2c', '3']) : '2c';
  const [community, username, context = ''] = [text('Community'), text('Username'), text('Context')];
  const level = block.option('SecurityLevel')?.choice(LEVELS);
  const [authProtocol, authPassphrase] = [block.option('AuthProtocol')?.choice(AUTH_PROTOCOLS), text('AuthPassphrase')];
  const privacyProtocol = block.option('PrivacyProtocol')?.choice(PRIVACY_PROTOCOLS);
  const privacyPassphrase = text('PrivacyPassphrase');
  if (!version) return undefined;
  if (version !== '3') {
    if (username) block.complain('Username and its passphrases have no effect without Version 3', 'warning');
    if (context) block.complain('Context has no effect without Version 3', 'warning');
    if (!community) return block.complain(`Version ${version} needs a Community`);
    return { version: version === '1' ? '1' : '2c', community };
  }
  if (!username || !level) return block.complain('Version 3 needs Username and SecurityLevel');
  const login: UserLogin = { version, username, context, level };
  if (level === 'noAuthNoPriv') return login;
  if (!authProtocol || !authPassphrase) return block.complain(`${level} needs AuthProtocol and AuthPassphrase`);
  const auth = { protocol: authProtocol, passphrase: authPassphrase };
  if (level === 'authNoPriv') return { ...login, auth };
  if (!privacyProtocol || !privacyPassphrase)
    return block.complain(`${level} needs PrivacyProtocol and PrivacyPassphrase`);
  return { ...login, auth, privacy: { protocol: privacyProtocol, passphrase: privacyPassphrase } };
}

/** `defined` has the Data blocks by their names in lower case. */
function readCollects(block: Section, defined: ReadonlyMap<Bytes, Data | undefined>): Device['collects'] {
  const collects = new Map<Bytes, Data | undefined>();
  for (const option of block.all('Collect'))
    for (const name of option.texts() ?? []) {
      const key = name.toLowerCase();
      if (!defined.has(key))
        option.complain(`there is no Data block "${decodeText(name)}"${didYouMean(key, [...defined.keys()])}`);
      collects.set(name, defined.get(key));
    }
  if (collects.size === 0) block.complain('a Host block needs Collect, with the names of Data blocks');
  return collects;
}

export function readHost(
  block: Section,
  name: Bytes,
  defined: ReadonlyMap<Bytes, Data | undefined>,
  usualIntervalSec: number,
): Host {
  const [target, login, collects] = [readTarget(block), readLogin(block), readCollects(block, defined)];
  const timeoutSec = block.option('Timeout')?.number(0.001, 3600) ?? 1;
  const retries = Math.trunc(block.option('Retries')?.number(0, 100) ?? 5);
  const bulkOption = block.option('BulkSize');
  let bulkSize = Math.trunc(bulkOption?.number(0, 10_000) ?? 0);
  if (bulkSize > 0 && login?.version === '1') {
    bulkOption?.complain('BulkSize has no effect with Version 1', 'warning');
    bulkSize = 0;
  }
  return {
    name,
    intervalSec: block.option('Interval')?.seconds() ?? usualIntervalSec,
    place: `${block.item.file}:${block.item.line}`,
    device:
      target && login && collects.size > 0 ? { target, login, timeoutSec, retries, bulkSize, collects } : undefined,
  };
}
