import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { resolve } from 'node:path';
import { type Diagnostic, diagnostic } from '../../../lib/config/diagnostics.js';
import { setting } from '../../../lib/config/settings.js';
import { parseTimeWindow } from '../../../lib/config/time-windows.js';
import type { Host } from '../../../lib/hosts/model.js';
import { errorText } from '../../../lib/process/errors.js';
import { type Bytes, decodeText } from '../../../lib/protocol/bytes.js';
import type { NetOptions } from '../options.js';
import {
  BadTag,
  type BuiltInTest,
  type HostPlan,
  type Modifiers,
  type Patience,
  type ServiceTest,
  type Test,
} from './model.js';
import type { Service } from './protocols.js';
import { parseUrlTag } from './url-tags.js';

const BUILT_IN = new Map<Bytes, readonly [BuiltInTest['kind'], port: number]>([
  ['dns', ['dns', 53]],
  ['dig', ['dns', 53]],
  ['ntp', ['ntp', 123]],
  ['rpc', ['rpc', 111]],
]);
const DNS_QUERY = /^(?:(?:a|aaaa|any|caa|cname|dnskey|ds|hinfo|mx|naptr|ns|ptr|soa|srv|sshfp|tlsa|txt):.+|[^:]+)$/i;

function hostTest(
  tag: Bytes,
  modifiers: Modifiers,
  services: ReadonlyMap<Bytes, Service>,
): ServiceTest | BuiltInTest | undefined {
  const [, written = '', suffixes = '', list, source] = /^([^:=@]+)([^=@]*)(?:=([^@]*))?(?:@(.*))?$/s.exec(tag) ?? [];
  const word =
    [...(services.has(written) ? [written] : [...services.keys()]), ...BUILT_IN.keys()].find(
      (name) => name.toLowerCase() === written.toLowerCase(),
    ) ?? '';
  const [kind, usualPort] = BUILT_IN.get(word) ?? [];
  if (!kind && (!services.has(word) || list !== undefined)) return undefined;
  const parts = suffixes.toLowerCase().split(':').slice(1);
  const digits = parts.find((part) => /^\d+$/.test(part));
  const service = kind ? undefined : services.get(parts.includes('starttls') ? `${word}:starttls` : word);
  const port = Number(digits ?? usualPort ?? service?.port ?? NaN);
  if (!parts.every((part) => part === digits || (!kind && ['s', 'starttls'].includes(part))))
    throw new BadTag(kind ? 'a port after ":"' : 'a port, "s" or "starttls" after ":"');
  if (!kind && !service) throw new BadTag(`a section [${word}:starttls] in protocols.cfg`);
  if (!(port >= 1 && port <= 65_535)) throw new BadTag('a port from 1 to 65535, here or in protocols.cfg');
  if (source !== undefined && !isIP(source)) throw new BadTag('an IP address after "@"');
  if (parts.includes('s') && parts.includes('starttls')) throw new BadTag('"s" or "starttls", not both');
  const column = kind ?? word;
  const test = { ...modifiers, column, name: digits ? `${column}_${digits}` : column, port, source };
  if (service) return { ...test, kind: 'service', service, isSilent: parts.includes('s') };
  const wanted = list?.split(',').filter(Boolean) ?? [];
  if (kind === 'dns' && !wanted.every((query) => DNS_QUERY.test(query)))
    throw new BadTag('queries like www.example.com or mx:example.com');
  return kind && { ...test, kind, wanted };
}

function patienceIn(tag: Bytes): Patience | undefined {
  if (!/^bad[^:=]+:\d/.test(tag)) return undefined;
  const [, test, days, start = '', end = '', ...counts] =
    /^bad(.+?)(?:-([^-]+)-(\d+)-(\d+))?:(\d+):(\d+):(\d+)$/.exec(tag) ?? [];
  const window = days === undefined ? undefined : parseTimeWindow(days, start, end);
  if (!test || (days !== undefined && !window))
    throw new BadTag('a form like badhttp:1:2:4 or badhttp-W-0900-1700:1:2:4');
  const [clear = 0, yellow = 0, red = 0] = counts.map(Number);
  return { test, window, counts: [clear, yellow, red] };
}

function dependsIn(text: Bytes): Map<Bytes, Bytes[]> {
  const depends = new Map<Bytes, Bytes[]>();
  const rest = text.replace(/\(([^:()]+):((?:[^/,()]+\/[^/,()]+,?)+)\),?/g, (_, column: Bytes, list: Bytes) => {
    depends.set(column, [...(depends.get(column) ?? []), ...list.split(',').filter(Boolean)]);
    return '';
  });
  if (rest) throw new BadTag('a form like depends=(http:db1/conn,db2/conn)');
  return depends;
}

/** A tag that cannot be read may have its password anywhere before an `@`, or in the data of a form. */
const withoutSecrets = (tag: Bytes): Bytes =>
  tag.replace(/(?<=\/).*(?=@)/s, '/***').replace(/(?<=^\W*(?:no)?(?:post|soap)\b[^;]*;[^;]*;).*/is, '...');

function authorityIn(tag: Bytes): Buffer | undefined {
  const [, name] = tag.split('=');
  try {
    return name ? readFileSync(resolve(setting('XYMONHOME'), 'certs', decodeText(name))) : undefined;
  } catch (error) {
    throw new BadTag(`a file of certificates (${errorText(error)})`);
  }
}

/** A tag that cannot be read gets a diagnostic, and costs no other. One that is unknown may be another program's. */
export function planHost(
  host: Host,
  services: ReadonlyMap<Bytes, Service>,
  options: NetOptions,
  diagnostics: Diagnostic[],
): HostPlan {
  const { items, tags } = host;
  const { pingColumn, network } = options;
  const modifiersIn = (signs: string): Modifiers => ({
    isReversed: signs.includes('!'),
    isDialup: signs.includes('?') || items.FLAG_DIALUP !== undefined,
    neverClears: signs.includes('~') || items.FLAG_NOCLEAR !== undefined,
  });
  const listAfter = (start: Bytes): Bytes[] | undefined =>
    tags
      .find((tag) => tag.startsWith(start))
      ?.slice(start.length)
      .split(',');
  const routers = listAfter(`route_${network}:`) ?? listAfter('route:') ?? [];
  let ping = {
    ...modifiersIn(''),
    isOff: items.FLAG_NOPING !== undefined,
    moreAddresses: [] as string[],
    needsAll: false,
    routers,
  };
  let chain: HostPlan['chain'];
  let depends = new Map<Bytes, Bytes[]>();
  const [tests, patience]: [Test[], Patience[]] = [[], []];

  const read = (written: Bytes): void => {
    const tag = written.replace(/^[!?~]+/, '');
    const modifiers = modifiersIn(written.slice(0, written.length - tag.length));
    if (tag.toLowerCase() === pingColumn.toLowerCase()) ping = { ...ping, ...modifiers };
    else if (tag.startsWith(`${pingColumn}=`)) {
      const words = tag.slice(pingColumn.length + 1).split(',');
      const moreAddresses = words.filter((word) => !['best', 'worst'].includes(word));
      if (!moreAddresses.every((word) => isIP(word))) throw new BadTag('best or worst, and IP addresses');
      ping = { ...ping, ...(written === tag ? {} : modifiers), moreAddresses, needsAll: words.includes('worst') };
    } else if (/^ssl(?:chain|verify)(?:=|$)/.test(tag)) chain = { authority: authorityIn(tag) };
    else if (/^ssldays=(?!\d+:\d+$)/i.test(tag)) throw new BadTag('the days for yellow and red, like ssldays=30:10');
    else if (/^sslbits=(?!\d+$)/i.test(tag)) throw new BadTag('a number');
    else if (/^depends=/i.test(tag)) depends = dependsIn(tag.slice('depends='.length));
    else {
      const test = parseUrlTag(tag, modifiers, host.ip, options.readsProxies) ?? hostTest(tag, modifiers, services);
      const softening = test ? undefined : patienceIn(tag);
      if (test) tests.unshift(test);
      if (softening) patience.push(softening);
    }
  };
  // This one may come from `.default.`.
  const inherited =
    items.DEPENDS === undefined || tags.some((tag) => /^depends=/i.test(tag)) ? [] : [`depends=${items.DEPENDS}`];
  for (const tag of [...inherited, ...tags]) {
    try {
      read(tag);
    } catch (error) {
      if (!(error instanceof BadTag)) throw error;
      diagnostics.push(
        diagnostic(
          host,
          `expected ${error.message}, but found "${decodeText(withoutSecrets(tag))}", which is left out`,
        ),
      );
    }
  }
  return {
    host,
    ping: options.pings && !items.FLAG_NOCONN ? ping : undefined,
    tests,
    patience,
    depends,
    checksName: tags.some((tag) => /^ssl(?:name$|verify(?:=|$))/.test(tag)),
    chain,
  };
}
