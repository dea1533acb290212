import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { join } from 'node:path';
import { domainToASCII } from 'node:url';
import { setting } from '../../../lib/config/settings.js';
import { errorText } from '../../../lib/process/errors.js';
import { type Bytes, decodeText } from '../../../lib/protocol/bytes.js';
import { percentDecoded } from '../../../lib/protocol/escape.js';
import { secureContextFor, type TlsChoices } from '../probe/tls.js';
import { BadTag } from './model.js';

export interface Origin {
  /** In ASCII, and without brackets. */
  readonly host: string;
  readonly port: number;
  /** From `=IP`. */
  readonly ip: string | undefined;
  /** `user:password`. */
  readonly login: Bytes | undefined;
}

export interface WebAddress extends Origin {
  /** With no password, scheme suffix or `=IP`. Graphs take their names from it. */
  readonly shown: Bytes;
  readonly path: Bytes;
  readonly isOldHttp: boolean;
  readonly tls: TlsChoices | undefined;
  readonly proxy: Origin | undefined;
}

const VERSIONS: Record<string, TlsChoices['version']> = {
  t: 'TLSv1',
  a: 'TLSv1',
  b: 'TLSv1.1',
  c: 'TLSv1.2',
  d: 'TLSv1.3',
};
const AUTHORITY = /^(?:(.*)@)?((\[[^\]]+\]|[^:=[\]]+)(?::(\d+))?)(?:=\[?([^\]]+)\]?)?$/s;

/** `written` is the host and port as they stand in the URL. */
export function parseOrigin(authority: Bytes, usualPort: number): Origin & { written: Bytes } {
  const [, login, written = '', name = '', digits, ip] = AUTHORITY.exec(authority) ?? [];
  const bare = name.replace(/^\[|\]$/g, '');
  const host = isIP(bare) ? bare : domainToASCII(decodeText(name));
  const port = Number(digits ?? usualPort);
  if (!host || port < 1 || port > 65_535) throw new BadTag('a URL with a host, and perhaps a port from 1 to 65535');
  if (ip !== undefined && !isIP(ip)) throw new BadTag('an IP address after the "=" of the URL');
  return { host, port, ip, written, login: login && percentDecoded(login) };
}

function clientCertificate(name: Bytes): TlsChoices['client'] {
  const file = join(setting('XYMONHOME'), 'certs', decodeText(name));
  const pem = readFileSync(file, 'latin1');
  const isLocked = pem.includes('ENCRYPTED');
  return {
    pem,
    passphrase: isLocked ? readFileSync(file.replace(/(?:\.[^./]*)?$/, '.pass'), 'utf8').split(/\r?\n/)[0] : undefined,
  };
}

function tlsChoices(suffix: string, certificate: Bytes | undefined): TlsChoices {
  if (/[23]/.test(suffix)) throw new BadTag('a scheme without 2 or 3, since SSLv2 and SSLv3 are not supported');
  const version = VERSIONS[/[tabcd]/.exec(suffix)?.[0] ?? ''];
  const strength = suffix.includes('h') ? 'high' : suffix.includes('m') ? 'medium' : undefined;
  if (certificate === undefined) return { version, strength };
  try {
    const choices: TlsChoices = { version, strength, client: clientCertificate(certificate) };
    secureContextFor(choices);
    return choices;
  } catch (error) {
    throw new BadTag(`a certificate and its key in certs/ (${errorText(error)})`);
  }
}

/** With `readsProxy`, `http://PROXY/http://HOST/` goes by way of that proxy. */
export function parseWebAddress(text: Bytes, readsProxy: boolean): WebAddress {
  const [, proxied, inner] = (readsProxy && /^http:\/\/([^/]+)\/(http\w*:\/\/.*)$/s.exec(text)) || [];
  const [, secure, suffix = '', authority = '', rest = ''] =
    /^http(s?)((?:1[01]|[23tabcdmh])*):\/\/([^/?#]*)([^#]*)/.exec(
      (inner ?? text).replace(/^\w+/, (scheme) => scheme.toLowerCase()),
    ) ?? [];
  if (secure === undefined) throw new BadTag('a URL that starts with http:// or https://');
  const { written, login, ...origin } = parseOrigin(authority, secure ? 443 : 80);
  const certificate = /^CERT:(.*)/s.exec(login ?? '')?.[1];
  const path = rest.startsWith('/') ? rest : `/${rest}`;
  return {
    ...origin,
    login: certificate === undefined ? login : undefined,
    // The path may hold another URL, or the rest of a password that has a slash in it.
    shown: `http${secure}://${written}${path}`.replace(
      /(?<=:\/\/)(?:[^/?]*:[^/?@]*@|[^/?]*:\d+[/?][^/?=@]*@(?=[\w-]+\.))/g,
      '',
    ),
    path: path.replace(/[^!-~]/g, (char) => `%${char.charCodeAt(0).toString(16).padStart(2, '0').toUpperCase()}`),
    isOldHttp: suffix.includes('10'),
    tls: secure ? tlsChoices(suffix, certificate) : undefined,
    proxy: proxied === undefined ? undefined : parseOrigin(proxied, 80),
  };
}
