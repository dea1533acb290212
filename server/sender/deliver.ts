import { type IncomingMessage, request as httpRequest } from 'node:http';
import { buffer } from 'node:stream/consumers';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { parseRecipient } from '../../lib/protocol/recipient.js';
import { firstFault, listedServers, sendMessage } from '../../lib/protocol/send.js';
import { errorCode, UserError } from '../../lib/process/errors.js';
import type { CredentialFiles } from '../../lib/tls/credentials.js';

export interface Route {
  readonly timeoutMs: number;
  readonly proxy: string | undefined;
  readonly credentials: CredentialFiles;
}

/** As in Xymon, these go to every server, and anything else to the first. */
const FOR_ALL_SERVERS = /^(?:status|combo|extcombo|data|client|meta|notify|enable|disable|drop|rename)(?![a-z])/;

export function recipientsOf(recipient: string, message: Bytes): string[] {
  if (recipient !== '0.0.0.0') return [recipient];
  const servers = listedServers();
  if (servers.length === 0)
    throw new UserError('the recipient 0.0.0.0 stands for the servers in XYMSERVERS, which is empty');
  return FOR_ALL_SERVERS.test(message) ? servers : servers.slice(0, 1);
}

function parseUrl(text: string): URL {
  if (!URL.canParse(text)) throw new UserError(`expected a URL like http://example.com/path, but found "${text}"`);
  return new URL(text);
}

async function post(url: URL, message: Bytes, { timeoutMs, proxy, credentials }: Route): Promise<Bytes> {
  if (proxy && url.protocol === 'https:') throw new UserError('a proxy can be used only with an http:// recipient');
  const via = proxy ? parseUrl(proxy) : url;
  const request = via.protocol === 'https:' ? (await import('node:https')).request : httpRequest;
  const tls =
    via.protocol === 'https:' ? (await import('../../lib/tls/credentials.js')).readCredentials(credentials) : {};
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const headers = { Host: url.host, 'Content-Type': 'application/octet-stream', 'Content-Length': message.length };
    const path = proxy ? url.href : url.pathname + url.search;
    const sending = request(via, { ...tls, method: 'POST', path, headers, agent: false, timeout: timeoutMs }, resolve);
    sending.on('timeout', () => sending.destroy(new Error(`no answer from ${via.host} in ${timeoutMs} ms`)));
    sending.on('error', (error) => reject(firstFault(error))).end(Buffer.from(message, 'latin1'));
  });
  const body = await buffer(response);
  const { statusCode = 0 } = response;
  if (statusCode >= 300) throw Object.assign(new Error(`HTTP status ${statusCode}`), { code: 'EHTTP' });
  return body.toString('latin1');
}

/** Sends to an address or a URL, and resolves with the reply. */
export async function deliver(recipient: string, message: Bytes, route: Route): Promise<Bytes> {
  if (/^https?:\/\//.test(recipient)) return post(parseUrl(recipient), message, route);
  const { address, isTls } = parseRecipient(recipient);
  if (!isTls) return sendMessage(address, message, route.timeoutMs);
  const { TlsClient } = await import('../../lib/tls/client.js');
  return new TlsClient(route.credentials).send(address, message, route.timeoutMs);
}

/** The exit code by which Xymon's sender tells a script what went wrong. */
export function exitCodeFor(error: unknown): number {
  if (error instanceof UserError) return 1;
  const code = errorCode(error);
  // Only our own timeouts come without a code.
  if (code === undefined) return 7;
  return code === 'ENOTFOUND' || code === 'EAI_AGAIN' ? 2 : 5;
}
