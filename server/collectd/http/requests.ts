import { timingSafeEqual } from 'node:crypto';
import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { canonicalAddress } from '../../../lib/protocol/sender-list.js';
import type { Intake } from '../commands/put.js';
import { excerpt } from '../commands/refusal.js';
import type { Metadata } from '../model.js';
import type { AuthFile } from '../network/auth-file.js';
import { Secret } from '../network/security.js';
import { takeBody } from './body.js';

const MB = 1024 * 1024;
const LARGEST_BODY = 8 * MB;
const MOST_BUFFERED = 128 * MB;
const ASK_FOR_LOGIN = { 'WWW-Authenticate': 'Basic realm="collectd"' };

/** Of all the listeners together. */
export interface Tally {
  taken: number;
  askedForLogin: number;
  bufferedBytes: number;
}

class Rejection extends Error {
  constructor(
    readonly status: number,
    reason: string,
    readonly headers: OutgoingHttpHeaders = {},
  ) {
    super(reason);
  }
}

const tooLarge = (): Rejection =>
  new Rejection(413, `The body is larger than ${LARGEST_BODY / MB} MB.`, { Connection: 'close' });

/** Of one length whatever the password, so that comparing takes the same time. */
const digest = (secret: Secret): Buffer => secret.mac(Buffer.alloc(0));

function logIn(authorization: string, users: AuthFile): Bytes {
  const login = Buffer.from(/^Basic +(\S+)$/i.exec(authorization)?.[1] ?? '', 'base64').toString('latin1');
  const [, user = '', password = ''] = /^([^:]*):(.*)$/s.exec(login) ?? [];
  const given = digest(new Secret(password));
  users.refresh();
  if (users.secretsOf(user)?.some((secret) => timingSafeEqual(given, digest(secret)))) return user;
  throw new Rejection(401, `Wrong user or password for "${excerpt(user)}".`, ASK_FOR_LOGIN);
}

function screen({ method, headers }: IncomingMessage): void {
  // Every browser names the page that posts, and no agent does.
  if (headers.origin !== undefined) throw new Rejection(403, 'Web pages may not post here.');
  if (method !== 'POST')
    throw new Rejection(405, "This address takes POSTs of collectd's write_http.", { Allow: 'POST' });
  if (Number(headers['content-length']) > LARGEST_BODY) throw tooLarge();
  if ((headers['content-encoding'] ?? 'identity') !== 'identity')
    throw new Rejection(415, 'The body must not be packed.');
}

function reply(response: ServerResponse, status: number, text: string, headers: OutgoingHttpHeaders = {}): void {
  response.writeHead(status, {
    'Content-Type': 'text/plain; charset=utf-8',
    'X-Content-Type-Options': 'nosniff',
    ...headers,
  });
  response.end(`${text}\n`);
}

/** Answers the requests of one listener. */
export class Requests {
  constructor(
    private readonly intake: Intake,
    private readonly users: AuthFile | undefined,
    private readonly tally: Tally,
  ) {}

  /** Never rejects. A sender that `awaitsContinue` is turned away before it sends its body. */
  async answer(request: IncomingMessage, response: ServerResponse, awaitsContinue: boolean): Promise<void> {
    const { bus } = this.intake;
    const peer = canonicalAddress(request.socket.remoteAddress ?? '');
    const { authorization } = request.headers;
    try {
      screen(request);
      if (this.users && authorization === undefined) {
        // No fault: an agent shows its login only when it is asked.
        this.tally.askedForLogin++;
        return reply(response, 401, 'A user and a password are needed.', ASK_FOR_LOGIN);
      }
      const user = this.users && logIn(authorization ?? '', this.users);
      if (awaitsContinue) response.writeContinue();
      const faults = await this.take(request, {
        'network:ip_address': peer,
        ...(user && { 'network:username': user }),
      });
      this.tally.taken++;
      if (faults.count === 0) return reply(response, 200, 'OK');
      bus.trouble('entries of HTTP requests were refused', `${peer}: ${faults.first}`, faults.count);
      reply(response, 400, `${faults.count} refused, and any others taken. ${faults.first}`);
    } catch (error) {
      if (!(error instanceof Rejection)) return bus.trouble('HTTP requests were cut off', peer);
      bus.trouble('HTTP requests were refused', `${peer}: ${error.message}`);
      reply(response, error.status, error.message, error.headers);
    }
  }

  private async take(request: IncomingMessage, meta: Metadata): ReturnType<typeof takeBody> {
    const chunks: Buffer[] = [];
    let size = 0;
    try {
      for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
        size += chunk.length;
        this.tally.bufferedBytes += chunk.length;
        if (size > LARGEST_BODY) throw tooLarge();
        if (this.tally.bufferedBytes > MOST_BUFFERED)
          throw new Rejection(503, 'Too many large bodies are arriving at once.', { Connection: 'close' });
        chunks.push(chunk);
      }
      return await takeBody(Buffer.concat(chunks.splice(0)), { ...this.intake, meta });
    } finally {
      this.tally.bufferedBytes -= size;
    }
  }
}
