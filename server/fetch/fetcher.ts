import { lookup } from 'node:dns/promises';
import type { Host } from '../../lib/hosts/model.js';
import { errorText } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import { isClientReport, withDelay } from '../../lib/protocol/origin.js';
import { sendMessage } from '../../lib/protocol/send.js';
import { canonicalAddress } from '../../lib/protocol/sender-list.js';
import type { Relay } from '../proxy/relay.js';
import { cacheAddress, parsePulled } from './pull.js';

const MOST_AT_ONCE = 256;
/** In timeouts: how long a cache that keeps sending may take in all. */
const LONGEST_PULL = 6;

export interface FetchOptions {
  /** msgcache hands each message once to each id. */
  readonly id: number;
  readonly port: number;
  readonly intervalMs: number;
  readonly logIntervalMs: number;
  readonly timeoutMs: number;
  readonly mostBytes: number;
}

interface Client {
  host: Host;
  dueMs: number;
  /** The server's last reply to its client report. msgcache keeps only what came with the latest pull. */
  configuration: Bytes;
  complainedMs: number | undefined;
}

/** Pulls from each `pulldata` host in its turn. One that is away or slow delays no other. */
export class Fetcher {
  private clients = new Map<Bytes, Client>();
  private readonly pulling = new Map<Client, Promise<void>>();

  constructor(
    private readonly relay: Relay,
    private readonly options: FetchOptions,
  ) {}

  /** Starts the pulls that are due, those that have waited longest first. */
  tick(hosts: readonly Host[], nowMs: number): void {
    const fresh = { dueMs: -Infinity, configuration: '', complainedMs: undefined };
    this.clients = new Map(
      hosts.map((host) => [host.name, Object.assign(this.clients.get(host.name) ?? { ...fresh }, { host })]),
    );
    const due = [...this.clients.values()].filter((client) => client.dueMs <= nowMs && !this.pulling.has(client));
    for (const client of due.sort((a, b) => a.dueMs - b.dueMs || 0).slice(0, MOST_AT_ONCE - this.pulling.size)) {
      client.dueMs = nowMs + this.options.intervalMs;
      const pull = this.pull(client).catch((error: unknown) => this.complain(client, errorText(error), nowMs));
      this.pulling.set(
        client,
        pull.finally(() => this.pulling.delete(client)),
      );
    }
  }

  /** A cache hands a message out only once, so a pull that has begun should end. */
  async settled(): Promise<void> {
    await Promise.all(this.pulling.values());
  }

  private async pull(client: Client): Promise<void> {
    const { id, timeoutMs, mostBytes } = this.options;
    const { host, port } = cacheAddress(client.host, this.options.port);
    const sender = canonicalAddress((await lookup(host)).address);
    const request = `pullclient ${id}\n${client.configuration}`;
    const bounds = { mostBytes, totalMs: timeoutMs * LONGEST_PULL };
    const { messages, isWhole } = parsePulled(await sendMessage({ host: sender, port }, request, timeoutMs, bounds));
    log.debug(`pulled ${messages.length} message(s) from ${decodeText(client.host.name)}`);
    for (const { text, ageSec } of messages) {
      const parts = this.relay.admit(withDelay(text, ageSec), sender).filter(({ isQuestion }) => !isQuestion);
      this.relay.forward(parts.map((part) => part.text));
      if (parts.length === 0 || !isClientReport(text)) continue;
      void this.relay.reply().then((reply) => (client.configuration = reply ?? client.configuration));
    }
    if (!isWhole)
      throw new Error(`its answer is cut short or is not that of msgcache, after ${messages.length} message(s)`);
    if (client.complainedMs !== undefined) log.info(`${decodeText(client.host.name)} answers again`);
    client.complainedMs = undefined;
  }

  private complain(client: Client, why: string, nowMs: number): void {
    const isRepeat = nowMs - (client.complainedMs ?? -Infinity) < this.options.logIntervalMs;
    if (!isRepeat) client.complainedMs = nowMs;
    log[isRepeat ? 'debug' : 'warn'](`cannot pull from ${decodeText(client.host.name)}: ${why}`);
  }
}
