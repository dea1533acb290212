import { once } from 'node:events';
import * as http from 'node:http';
import * as https from 'node:https';
import type { Socket } from 'node:net';
import { errorCode, listenError } from '../../../lib/process/errors.js';
import { type Address, formatAddress } from '../../../lib/protocol/address.js';
import { type CredentialFiles, followRenewals, readCredentials } from '../../../lib/tls/credentials.js';
import type { Bus } from '../plugin.js';
import type { Requests } from './requests.js';

const MOST_CONNECTIONS = 10_000;
const REQUEST_MS = 30_000;
const CLOSING_MS = 1000;
const TIMES = {
  requestTimeout: REQUEST_MS,
  headersTimeout: REQUEST_MS,
  connectionsCheckingInterval: 1000,
  keepAliveTimeout: 75_000,
};

/** Returns the function that closes it. */
export async function listen(
  address: Address,
  tls: CredentialFiles | undefined,
  requests: Requests,
  bus: Bus,
): Promise<() => Promise<void>> {
  const secure =
    tls &&
    https.createServer({
      ...TIMES,
      ...readCredentials(tls),
      handshakeTimeout: REQUEST_MS,
      requestCert: Boolean(tls.ca),
    });
  const server: http.Server = secure ?? http.createServer(TIMES);
  const sockets = new Set<Socket>();
  const answers = new Set<Promise<void>>();
  const handler = (awaitsContinue: boolean) => (request: http.IncomingMessage, response: http.ServerResponse) => {
    const answer = requests.answer(request, response, awaitsContinue).then(() => void answers.delete(answer));
    answers.add(answer);
  };
  const turnedAway = (reason: string): void =>
    bus.trouble('HTTP connections were dropped', `${formatAddress(address)}: ${reason}`);

  server.maxConnections = MOST_CONNECTIONS;
  server.on('request', handler(false)).on('checkContinue', handler(true));
  server.on('connection', (socket) => sockets.add(socket.on('close', () => sockets.delete(socket))));
  server.on('drop', () => turnedAway(`${MOST_CONNECTIONS} are open`));
  server.on('clientError', (error, socket) => {
    // A test of the port merely connects and hangs up.
    if (errorCode(error) !== 'ECONNRESET') turnedAway(error.message.trim());
    const status = errorCode(error) === 'ERR_HTTP_REQUEST_TIMEOUT' ? '408 Request Timeout' : '400 Bad Request';
    if (socket.writable) socket.write(`HTTP/1.1 ${status}\r\nConnection: close\r\n\r\n`);
    socket.destroy();
  });
  try {
    await once(server.listen(address), 'listening');
  } catch (error) {
    throw listenError(error, formatAddress(address));
  }
  server.on('error', (error) => turnedAway(error.message));
  const renewals = tls && followRenewals(tls, (fresh) => secure?.setSecureContext(fresh));

  return async () => {
    // An agent never sends a batch again, so those under way get a moment to arrive.
    const timer = setTimeout(() => sockets.forEach((socket) => socket.destroy()), CLOSING_MS);
    await once(server.close(), 'close');
    clearTimeout(timer);
    await Promise.all([...answers, renewals?.close()]);
  };
}
