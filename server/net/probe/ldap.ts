import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls, type ConnectionOptions } from 'node:tls';
import { Client, ResultCodeError, type SearchResult } from 'ldapts';
import { faultOf, ProbeError } from '../../../lib/net/faults.js';
import { type Bytes, decodeText, encodeText } from '../../../lib/protocol/bytes.js';
import type { LdapTest } from '../plan/model.js';
import { sourceFor, type Target } from './connection.js';
import type { Outcome } from './outcome.js';
import { secureContextFor } from './tls.js';

const MOST_REPLY_BYTES = 4 * 1024 * 1024;
const MOST_SHOWN_BYTES = 32 * 1024;

function listing({ searchEntries }: SearchResult, shown: Bytes): Bytes {
  const entries = searchEntries.map(({ dn, ...attributes }) => {
    const lines = Object.entries(attributes).flatMap(([name, values]) =>
      [values]
        .flat()
        .map(
          (value) =>
            `\t${name}: ${/password/i.test(name) ? '***' : typeof value === 'string' ? value : `(${value.length} bytes)`}\n`,
        ),
    );
    return `DN: ${dn}\n${lines.join('')}\n`;
  });
  return `Searching LDAP for ${shown} yields ${entries.length} results:\n\n${encodeText(entries.join('').slice(0, MOST_SHOWN_BYTES))}`;
}

/** `login` is `NAME:PASSWORD`. A search that the server refuses is a mismatch, and all else a fault. */
export async function probeLdap(
  test: LdapTest,
  login: Bytes | undefined,
  target: Target,
  usesSni: boolean,
): Promise<Outcome> {
  const startMs = performance.now();
  const sockets: Socket[] = [];
  let abort: (error: Error) => void = () => undefined;
  const aborted = new Promise<never>((_, reject) => (abort = reject));
  const timer = setTimeout(() => abort(new ProbeError('timeout', 'Connection timeout')), target.timeoutMs);
  const watched = <Kind extends Socket>(socket: Kind): Kind => {
    sockets.push(socket.on('error', abort));
    return socket.on(
      'data',
      () => socket.bytesRead > MOST_REPLY_BYTES && abort(new ProbeError('protocol', 'The answer is over 4 MB')),
    );
  };
  const place = { host: target.ip, port: target.port, localAddress: sourceFor(target) };
  const tls = {
    secureContext: secureContextFor({}),
    rejectUnauthorized: false,
    servername: usesSni && !isIP(test.host) ? test.host : undefined,
  };
  const client = new Client({
    url: test.security === 'tls' ? 'ldaps://server' : 'ldap://server',
    createConnection: () => watched(connect(place)),
    createSecureConnection: (options: ConnectionOptions | number) =>
      watched(connectTls({ ...tls, ...(typeof options === 'number' ? place : options) })),
  });
  let isBound = false;
  const search = async (): Promise<SearchResult> => {
    const [, name = '', password = ''] = /^([^:]*):?(.*)$/s.exec(decodeText(login ?? '')) ?? [];
    if (test.security === 'starttls') await client.startTLS();
    await client.bind(name, password);
    isBound = true;
    const result = await client.search(test.base, {
      scope: test.scope,
      filter: test.filter,
      attributes: test.attributes,
    });
    await client.unbind();
    return result;
  };
  const ending = (found: Omit<Outcome, 'seconds'>): Outcome => ({
    ...found,
    seconds: (performance.now() - startMs) / 1000,
  });
  try {
    return ending({ isOpen: true, text: listing(await Promise.race([search(), aborted]), test.shown) });
  } catch (error) {
    if (!(error instanceof ResultCodeError)) return ending({ isOpen: false, fault: faultOf(error), text: '' });
    const reason = `${error.name.replace(/Error$/, '').replace(/(?<=[a-z])[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`)} (${error.code})`;
    return ending({
      isOpen: false,
      text: '',
      ...((isBound as boolean) ? { mismatch: reason } : { fault: { kind: 'protocol', reason } }),
    });
  } finally {
    clearTimeout(timer);
    for (const socket of sockets) socket.destroy();
  }
}
