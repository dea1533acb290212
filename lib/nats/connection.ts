import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { checkServerIdentity as checkName, type ConnectionOptions, type PeerCertificate } from 'node:tls';
import { type JetStreamClient, type JetStreamManager, jetstreamManager, type StreamConfig } from '@nats-io/jetstream';
import { type KV, Kvm } from '@nats-io/kv';
import { connect, credsAuthenticator, type NatsConnection, type NodeConnectionOptions } from '@nats-io/transport-node';
import { setting } from '../config/settings.js';
import { errorText, UserError } from '../process/errors.js';
import { log } from '../process/log.js';
import { warnThrottled } from '../process/throttled-log.js';
import { readCredentials } from '../tls/credentials.js';
import { nodeName, parseServers, siteName } from './settings.js';

/** An answer that takes longer is not coming: its server has gone, and the request is better made again. */
export const PATIENCE_MS = 2000;
export const RETRY_MS = 250;
/** Room for a message's headers. */
const HEADER_BYTES = 512;

export interface Session {
  readonly core: NatsConnection;
  readonly streams: JetStreamClient;
  readonly manager: JetStreamManager;
}

/** JetStream's code for an answer such as "stream not found". */
const apiCode = (error: unknown): unknown => (error as { code?: unknown } | undefined)?.code;

const STREAM_NOT_FOUND = 10_059;
const CONSUMER_NOT_FOUND = 10_014;

/** Nothing, if the stream or the consumer that was asked about does not exist. */
export const unlessMissing = <Answer>(answer: Promise<Answer>): Promise<Answer | undefined> =>
  answer.catch((error: unknown) => {
    if (apiCode(error) !== STREAM_NOT_FOUND && apiCode(error) !== CONSUMER_NOT_FOUND) throw error;
    return undefined;
  });

export async function within<Answer>(patienceMs: number, answer: Promise<Answer>): Promise<Answer> {
  let timer;
  const late = new Promise<never>(
    (_, reject) => (timer = setTimeout(() => reject(new Error('no answer in time')), patienceMs)),
  );
  try {
    return await Promise.race([answer, late]);
  } finally {
    clearTimeout(timer);
  }
}

/** NATS's own words for a wrong login say little to one who has not met them. */
function faultText(error: unknown): string {
  const text = errorText(error).trim();
  return /authoriz|authentic/i.test(text)
    ? `NATS refuses the login (${text}); check BIGBOARD_NATS and BIGBOARD_NATS_CREDS`
    : text;
}

/** The client checks a server that it reaches by its address against the name "localhost". Any listed one will do. */
function identityCheck(servers: readonly string[]): Pick<ConnectionOptions, 'checkServerIdentity'> {
  const listed = servers.map((server) => server.replace(/:\d+$|[[\]]/g, ''));
  const checkServerIdentity = (name: string, certificate: PeerCertificate): Error | undefined => {
    const faults = [...(name === 'localhost' ? [] : [name]), ...listed].map((each) => checkName(each, certificate));
    return faults.includes(undefined) ? undefined : faults[0];
  };
  return { checkServerIdentity };
}

function readOptions(program: string): NodeConnectionOptions {
  const { servers, wantsTls, login } = parseServers(setting('BIGBOARD_NATS'));
  const files = {
    ca: setting('BIGBOARD_NATS_CA'),
    cert: setting('BIGBOARD_NATS_CERT'),
    key: setting('BIGBOARD_NATS_KEY'),
  };
  readCredentials(files);
  const creds = setting('BIGBOARD_NATS_CREDS');
  try {
    if (creds) credsAuthenticator(readFileSync(creds))('');
  } catch (error) {
    throw new UserError(`cannot use the credentials ${creds}: ${errorText(error)}`);
  }
  return {
    servers,
    name: `${siteName()} ${nodeName()} ${program}`,
    ...login,
    ...(creds && { authenticator: credsAuthenticator(() => readFileSync(creds)) }),
    ...((wantsTls || files.ca || files.cert) && {
      tls: {
        ...identityCheck(servers),
        ...(files.ca && { caFile: files.ca }),
        ...(files.cert && { certFile: files.cert, keyFile: files.key || files.cert }),
      },
    }),
    timeout: PATIENCE_MS,
    maxReconnectAttempts: -1,
    reconnectTimeWait: RETRY_MS,
    ignoreAuthErrorAbort: true,
    // A server whose machine has died closes no connection.
    pingInterval: 1000,
    maxPingOut: 2,
    noAsyncTraces: true,
  };
}

function readReplicas(): number | undefined {
  const written = setting('BIGBOARD_NATS_REPLICAS');
  if (!/^[1-5]?$/.test(written)) throw new UserError(`BIGBOARD_NATS_REPLICAS takes 1 to 5, but found "${written}"`);
  return Number(written) || undefined;
}

/** A program's link to NATS. It connects in the background, and again for as long as it takes. */
export class Nats {
  readonly node = nodeName();
  /** Why there is no link, while there is none. */
  fault: string | undefined = 'not connected yet';
  isClosed = false;
  private readonly site = siteName();
  private readonly wantedReplicas = readReplicas();
  private readonly greetings: ((core: NatsConnection) => void)[] = [];
  private current: Session | undefined;

  /** Throws at a bad setting. */
  constructor(program: string) {
    void this.keepConnected(readOptions(program));
  }

  /** Throws while there is no link, so that nothing queues up to be sent when it is stale. */
  get session(): Session {
    if (!this.current || this.fault) throw new Error(this.fault);
    return this.current;
  }

  /** The most that one message can carry. */
  get mostBytes(): number {
    return (this.session.core.info?.max_payload ?? 0) - HEADER_BYTES;
  }

  subject(...parts: string[]): string {
    return [this.site, ...parts].join('.');
  }

  /** Of a stream or a bucket. */
  fullName(name: string): string {
    return `${this.site}_${name}`;
  }

  /** For subscriptions, which outlive a lost link but not a closed connection. */
  onConnection(greet: (core: NatsConnection) => void): void {
    this.greetings.push(greet);
    if (this.current) greet(this.current.core);
  }

  /** Makes a stream if it is missing, with the subject `SITE.stream.NAME`. At `mostBytes` its oldest messages go. */
  async ensureStream(name: string, mostBytes: number, more: Partial<StreamConfig> = {}): Promise<void> {
    const { streams } = this.session.manager;
    const found = await unlessMissing(streams.info(this.fullName(name)));
    if (!found) {
      const subjects = [this.subject('stream', name)];
      await streams.add({
        name: this.fullName(name),
        subjects,
        max_bytes: mostBytes,
        num_replicas: this.replicas,
        ...more,
      });
    } else if (found.config.max_bytes !== mostBytes) await streams.update(found.config.name, { max_bytes: mostBytes });
  }

  /** Makes it if it is missing. Reads go to its leader, so they are never stale. */
  bucket(name: string): Promise<KV> {
    return new Kvm(this.session.streams).create(this.fullName(name), { replicas: this.replicas, allow_direct: false });
  }

  async close(): Promise<void> {
    this.isClosed = true;
    const core = this.current?.core;
    if (core && !this.fault) await within(PATIENCE_MS, core.flush()).catch(() => undefined);
    await core?.close();
  }

  private get replicas(): number {
    return this.wantedReplicas ?? (this.session.core.info?.cluster ? 3 : 1);
  }

  private async keepConnected(options: NodeConnectionOptions): Promise<void> {
    while (!this.isClosed) {
      try {
        await this.follow(await connect({ ...options }));
      } catch (error) {
        // The client does not pass on the refusal of a server that was shown no certificate, or a wrong one.
        const hint =
          options.tls && errorText(error) === 'timeout' ? ', or the server wants another client certificate' : '';
        this.setFault(faultText(error) + hint);
      }
      this.current = undefined;
      await sleep(2 * RETRY_MS);
    }
  }

  /** Resolves when the connection is closed for good. */
  private async follow(core: NatsConnection): Promise<void> {
    const manager = await jetstreamManager(core, { timeout: PATIENCE_MS, checkAPI: false });
    if (this.isClosed) return core.close();
    this.current = { core, manager, streams: manager.jetstream() };
    this.setFault(undefined);
    for (const greet of this.greetings) greet(core);
    for await (const status of core.status()) {
      if (status.type === 'disconnect') this.setFault(`the connection to ${status.server} was lost`);
      else if (status.type === 'reconnect') this.setFault(undefined);
      else if (status.type === 'error') warnThrottled('nats', `NATS says: ${faultText(status.error)}`);
    }
    const cause = await core.closed();
    this.setFault(cause ? faultText(cause) : 'the connection is closed');
  }

  private setFault(fault: string | undefined): void {
    if (fault === this.fault) return;
    this.fault = fault;
    if (fault === undefined) log.info(`connected to NATS at ${this.session.core.getServer()}`);
    else if (!this.isClosed) warnThrottled('nats', `cannot reach NATS: ${fault}`);
  }
}
