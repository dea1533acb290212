import { isIP } from 'node:net';
import { resolve } from 'node:path';
import { formatDiagnostic } from '../../../lib/config/diagnostics.js';
import { udpPortNamed } from '../../../lib/net/system-tables.js';
import { decodeText } from '../../../lib/protocol/bytes.js';
import type { Section } from '../config/section.js';
import { type Endpoint, isMulticast, isWildcard } from './addresses.js';
import { readUsers } from './auth-file.js';
import { type Level, LEVELS, type Login, Secret } from './security.js';

const DEFAULT_PORT = 25826;
const DEFAULT_PACKET_BYTES = 1452;
const LARGEST_UDP_PAYLOAD = 65_507;
const LONGEST_USER = 255;

export interface ListenOptions extends Endpoint {
  readonly level: Level;
  readonly authFile: string | undefined;
}

export interface ServerOptions extends Endpoint {
  readonly login: Login | undefined;
  readonly bindAddress: string | undefined;
  readonly resolveIntervalSec: number | undefined;
  readonly timeToLive: number | undefined;
}

export interface NetworkOptions {
  readonly listeners: readonly ListenOptions[];
  readonly servers: readonly ServerOptions[];
  readonly packetBytes: number;
  readonly forwards: boolean;
  readonly reportsStats: boolean;
}

function readEndpoint(block: Section): Endpoint | undefined {
  const interfaceName = block.option('Interface')?.decodedText();
  const [host, service = String(DEFAULT_PORT)] = block.texts(1, 2)?.map(decodeText) ?? [];
  if (host === undefined) return undefined;
  const port = /^\d+$/.test(service) ? Number(service) : (udpPortNamed(service) ?? 0);
  const isHost = isIP(host) !== 0 || /^[^\s:[\]]+$/.test(host);
  if (isHost && port >= 1 && port <= 65535) return { host, port, interfaceName };
  return block.refuse(`a host and a port, like "192.0.2.7" "${DEFAULT_PORT}"`);
}

/** Nothing if it is misspelt: a block that was meant to be secure must not run without. */
function readLevel(block: Section): Level | undefined {
  const option = block.option('SecurityLevel');
  return option ? option.choice(LEVELS) : 'None';
}

function readAuthFile(option: Section | undefined, baseDir: string): string | undefined {
  const name = option?.decodedText();
  if (name === undefined) return undefined;
  const path = resolve(baseDir, name);
  // Only warnings, since the file can be mended while this runs.
  for (const each of readUsers(path).diagnostics) option?.complain(formatDiagnostic(each), 'warning');
  return path;
}

function readListen(block: Section, baseDir: string): ListenOptions | undefined {
  const [endpoint, level] = [readEndpoint(block), readLevel(block)];
  const authFile = readAuthFile(block.option('AuthFile'), baseDir);
  if (!endpoint || !level) return undefined;
  if (level !== 'None' && authFile === undefined) {
    return block.complain(`SecurityLevel ${level} needs an AuthFile, so this Listen is left out`);
  }
  const { host, interfaceName } = endpoint;
  if (interfaceName !== undefined && isIP(host) && !isMulticast(host) && !isWildcard(host)) {
    block.complain(`Interface has no effect on a single address such as ${host}`, 'warning');
  }
  return { ...endpoint, level, authFile };
}

function readServer(block: Section, timeToLive: number | undefined): ServerOptions | undefined {
  const [endpoint, level] = [readEndpoint(block), readLevel(block)];
  const [user, password] = [block.option('Username')?.text(), block.option('Password')?.text()];
  // Zero is collectd's "never".
  const resolveIntervalSec = block.option('ResolveInterval')?.number(0, 2_000_000) || undefined;
  const binding = block.option('BindAddress');
  const bindAddress = binding?.text();
  if (bindAddress !== undefined && !isIP(bindAddress)) return binding?.refuse('an IP address');
  if (!endpoint || !level) return undefined;
  const server = { ...endpoint, bindAddress, resolveIntervalSec, timeToLive };
  if (level === 'None') {
    if (password !== undefined) block.complain('Password has no effect without a SecurityLevel', 'warning');
    return { ...server, login: undefined };
  }
  if (!user || password === undefined || user.length > LONGEST_USER) {
    const needs = `a Username of up to ${LONGEST_USER} bytes and a Password`;
    return block.complain(`SecurityLevel ${level} needs ${needs}, so this Server is left out`);
  }
  return { ...server, login: { level, user, secret: new Secret(password) } };
}

export function readOptions(section: Section, baseDir: string): NetworkOptions {
  const wholeNumber = (key: string, least: number, most: number): number | undefined => {
    const number = section.option(key)?.number(least, most);
    return number && Math.trunc(number);
  };
  const timeToLive = wholeNumber('TimeToLive', 1, 255);
  const listeners: ListenOptions[] = [];
  for (const block of section.all('Listen')) {
    const listener = readListen(block, baseDir);
    if (!listener) continue;
    const { host, port, interfaceName } = listener;
    if (listeners.some((each) => each.host === host && each.port === port && each.interfaceName === interfaceName)) {
      block.complain('an earlier Listen has the same address and port, so this one is left out');
    } else listeners.push(listener);
  }
  return {
    listeners,
    servers: section.all('Server').flatMap((block) => readServer(block, timeToLive) ?? []),
    packetBytes: Math.min(wholeNumber('MaxPacketSize', 1024, 65_535) ?? DEFAULT_PACKET_BYTES, LARGEST_UDP_PAYLOAD),
    forwards: section.option('Forward')?.flag() ?? false,
    reportsStats: section.option('ReportStats')?.flag() ?? false,
  };
}
