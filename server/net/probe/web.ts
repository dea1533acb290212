import { createHash } from 'node:crypto';
import { isIPv6 } from 'node:net';
import type { Host } from '../../../lib/hosts/model.js';
import { type Fault, faultOf, ProbeError } from '../../../lib/net/faults.js';
import { bigboardVersion } from '../../../lib/process/installation.js';
import { type Bytes, detach } from '../../../lib/protocol/bytes.js';
import type { Credentials } from '../plan/credentials.js';
import { unescaped } from '../plan/escapes.js';
import type { WebTest } from '../plan/model.js';
import type { WebAddress } from '../plan/web-address.js';
import { Connection, type Target, type TlsTerms } from './connection.js';
import { codeIn, headerIn, ReplyReader } from './http-reply.js';
import { type Outcome, type Page, printable } from './outcome.js';

const MOST_SEARCHED_BYTES = 1024 * 1024;
const MOST_SHOWN_BYTES = 100 * 1024;
const MOST_SHOWN_HEAD_BYTES = 8 * 1024;
/** Filters and logs know the tester by Xymon's name. */
const AGENT = `Xymon xymonnet/4.3.30 Bigboard/${bigboardVersion()}`;

const basic = (login: Bytes | undefined): Bytes | undefined =>
  login && `Basic ${Buffer.from(login, 'latin1').toString('base64')}`;
const hostOf = ({ host }: WebAddress): string => (isIPv6(host) ? `[${host}]` : host);

function headOf(firstLine: Bytes, headers: Record<string, Bytes | undefined>, own: readonly Bytes[] = []): Bytes {
  const replaced = own.map((line) => line.replace(/:.*/s, '').toLowerCase());
  const usual = Object.entries(headers).flatMap(([name, value]) =>
    value && !replaced.includes(name.toLowerCase()) ? `${name}: ${value}` : [],
  );
  return [firstLine, ...usual, ...own, '', ''].join('\r\n');
}

function requestOf({ address, method, post }: WebTest, { items }: Host, credentials: Credentials): Bytes {
  const { port, path, tls, proxy, isOldHttp } = address;
  const authority = hostOf(address) + (port === (tls ? 443 : 80) ? '' : `:${port}`);
  const isRelayed = proxy && !tls;
  const headers = {
    Connection: isOldHttp ? undefined : 'close',
    Host: authority,
    'Content-type': post?.type,
    'Content-Length': post && String(post.data.length),
    'User-Agent': items.BROWSER ?? AGENT,
    Authorization: basic(credentials.loginFor(address)),
    'Proxy-Authorization': isRelayed ? basic(proxy.login) : undefined,
    Cookie: credentials.cookiesFor(address, Date.now() / 1000),
    Accept: '*/*',
    [isOldHttp ? 'Pragma' : 'Cache-control']: 'no-cache',
    SOAPAction: post?.isSoap ? address.shown : undefined,
  };
  const own = unescaped(items.HTTPHEADERS ?? '').match(/[^\r\n]+/g) ?? [];
  return (
    headOf(`${method} ${isRelayed ? `http://${authority}` : ''}${path} HTTP/1.${isOldHttp ? 0 : 1}`, headers, own) +
    (post?.data ?? '')
  );
}

async function tunnel(connection: Connection, address: WebAddress): Promise<void> {
  const [authority, reply] = [`${hostOf(address)}:${address.port}`, new ReplyReader(connection)];
  connection.send(
    headOf(`CONNECT ${authority} HTTP/1.1`, { Host: authority, 'Proxy-Authorization': basic(address.proxy?.login) }),
  );
  await reply.readHead();
  if (codeIn(reply.head) !== 200) throw new ProbeError('protocol', `The proxy refused (code: ${codeIn(reply.head)})`);
}

function insideBody(page: Bytes): Bytes {
  const [start, end] = [page.search(/<body/i), page.search(/<\/body/i)];
  return page.slice(start < 0 ? 0 : page.indexOf('>', start) + 1, end < 0 ? undefined : end);
}

/** The page is judged at once, so that only a little of it has to be kept. */
function judgePage(
  { content, isApache }: WebTest,
  { tags }: Host,
  head: Bytes,
  body: Bytes,
  digest: string | undefined,
): Pick<Page, 'isMatch' | 'shown'> {
  const type = headerIn(head, 'Content-Type')?.replace(/[ \t]*;.*/s, '') ?? '';
  const isHtml = /^text\/html$/i.test(type);
  const show = (text: Bytes): Bytes =>
    isHtml && text ? `<div>\n${text.slice(0, MOST_SHOWN_BYTES)}\n</div>\n` : text.slice(0, MOST_SHOWN_BYTES);
  if (!content) return { isMatch: true, shown: isApache ? detach(body.slice(0, MOST_SHOWN_BYTES)) : '' };
  if (content.kind === 'type') {
    const isMatch = type.toLowerCase() === content.type.replace(/;.*/s, '').toLowerCase();
    return {
      isMatch,
      shown: show(`Expected content-type: ${content.type}\nGot content-type     : ${printable(type)}\n`),
    };
  }
  if (content.kind === 'digest') {
    const shown = show(
      `Expected:${content.algorithm}:${content.digest}\nGot     :${content.algorithm}:${digest ?? ''}\n`,
    );
    return { isMatch: (digest === content.digest) !== content.isForbidden, shown };
  }
  const isFound = content.pattern.test(body) || (tags.includes('headermatch') && content.pattern.test(head));
  return { isMatch: isFound !== content.isForbidden, shown: detach(show(isHtml ? insideBody(body) : body)) };
}

export async function probeWeb(
  test: WebTest,
  host: Host,
  target: Target,
  tls: TlsTerms,
  credentials: Credentials,
): Promise<Outcome> {
  const { address, content } = test;
  const connection = new Connection(target);
  const reply = new ReplyReader(connection);
  const hash = content?.kind === 'digest' ? createHash(content.algorithm) : undefined;
  const keptBytes = content?.kind === 'pattern' || test.isApache ? MOST_SEARCHED_BYTES : 0;
  let body = '';
  let fault: Fault | undefined;
  try {
    await connection.open();
    if (address.tls && address.proxy) await tunnel(connection, address);
    if (address.tls) await connection.startTls({ ...tls, ...address.tls, name: address.host });
    connection.send(requestOf(test, host, credentials));
    await reply.readHead();
    if (test.method !== 'HEAD') {
      await reply.readBody((piece) => {
        hash?.update(piece, 'latin1');
        if (body.length < keptBytes) body += piece.slice(0, keptBytes - body.length);
      });
    }
  } catch (error) {
    fault = faultOf(error);
  } finally {
    connection.close();
  }
  const { isOpen, seconds, bytesRead, certificate } = connection;
  const text = detach(printable(reply.head.slice(0, MOST_SHOWN_HEAD_BYTES)));
  const phrase = /^(?:HTTP\/[\d.]+ +\d{3} *)?([^\r\n]{0,100})/.exec(text)?.[1] ?? '';
  const page = { code: codeIn(text), phrase, ...judgePage(test, host, reply.head, body, hash?.digest('hex')) };
  return { isOpen, fault, text, seconds, bytesRead, certificate, page };
}
