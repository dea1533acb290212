import { setTimeout as sleep } from 'node:timers/promises';
import { errorText } from '../../../lib/process/errors.js';
import { type Address, formatAddress } from '../../../lib/protocol/address.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { Bus } from '../plugin.js';
import { type Link, LINKS } from './graphite-links.js';

export interface Destination {
  readonly address: Address;
  readonly protocol: keyof typeof LINKS;
  /** Infinite to keep a connection. */
  readonly reconnectSec: number;
  readonly reportsErrors: boolean;
}

interface Chunk {
  readonly text: Bytes;
  readonly count: number;
}

const CHUNK_BYTES = 64 * 1024;
const MOST_WAITING_BYTES = 32 * 1024 * 1024;
const SEND_EVERY_MS = 1000;
const LONGEST_WAIT_MS = 2000;

/** Takes lines to one Carbon server, and keeps the newest of them while it is away. */
export class GraphiteSender {
  sentCount = 0;
  waitingCount = 0;
  private lines: Bytes[] = [];
  private lineBytes = 0;
  private readonly chunks: Chunk[] = [];
  private chunkBytes = 0;
  private link: Link | undefined;
  private linkedAtMs = 0;
  private sending: Promise<void> | undefined;
  /** Then only the timer tries again. */
  private hasFailed = false;
  private readonly stopping = new AbortController();
  private readonly timer = setInterval(() => void this.sendAll(), SEND_EVERY_MS);

  constructor(
    private readonly destination: Destination,
    private readonly bus: Bus,
  ) {}

  add(line: Bytes): void {
    this.lines.push(line);
    this.waitingCount++;
    this.lineBytes += line.length;
    if (this.lineBytes < CHUNK_BYTES) return;
    if (this.hasFailed) this.seal();
    else void this.sendAll();
  }

  /** Does not wait long for a server that takes nothing. */
  async flush(): Promise<void> {
    await Promise.race([this.sendAll(), sleep(LONGEST_WAIT_MS, undefined, { ref: false })]);
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    await this.flush();
    this.stopping.abort();
    this.unlink();
    if (this.waitingCount > 0)
      this.lose('lines for Graphite were still unsent when the plugin stopped', this.waitingCount);
  }

  private seal(): void {
    if (this.lines.length === 0) return;
    this.chunks.push({ text: this.lines.join(''), count: this.lines.length });
    this.chunkBytes += this.lineBytes;
    [this.lines, this.lineBytes] = [[], 0];
    while (this.chunkBytes > MOST_WAITING_BYTES) {
      const count = this.takeOldest()?.count ?? 0;
      this.waitingCount -= count;
      this.lose('lines for Graphite were dropped, since too many were waiting', count);
    }
  }

  private takeOldest(): Chunk | undefined {
    const chunk = this.chunks.shift();
    this.chunkBytes -= chunk?.text.length ?? 0;
    return chunk;
  }

  private sendAll(): Promise<void> {
    this.seal();
    return (this.sending ??= this.drain().finally(() => (this.sending = undefined)));
  }

  private async drain(): Promise<void> {
    for (let chunk; !this.stopping.signal.aborted && (chunk = this.takeOldest());) {
      try {
        await (await this.openLink()).send(chunk.text);
      } catch (error) {
        // Part of it may have arrived. Carbon keeps one value for each time, so a repeat does no harm.
        this.chunks.unshift(chunk);
        this.chunkBytes += chunk.text.length;
        return this.fail(error);
      }
      this.hasFailed = false;
      this.sentCount += chunk.count;
      this.waitingCount -= chunk.count;
    }
  }

  private async openLink(): Promise<Link> {
    const { address, protocol, reconnectSec } = this.destination;
    if (performance.now() - this.linkedAtMs >= reconnectSec * 1000) this.unlink();
    if (this.link) return this.link;
    const link: Link = await LINKS[protocol](address, this.stopping.signal, (error) => {
      if (this.link !== link) return;
      if (error) this.fail(error);
      else this.unlink();
    });
    [this.link, this.linkedAtMs] = [link, performance.now()];
    this.stopping.signal.throwIfAborted();
    return link;
  }

  private unlink(): void {
    this.link?.close();
    this.link = undefined;
  }

  private fail(error: unknown): void {
    this.unlink();
    this.hasFailed = true;
    if (!this.destination.reportsErrors || this.stopping.signal.aborted) return;
    this.bus.trouble(
      'tries to send to Graphite failed',
      `${formatAddress(this.destination.address)}: ${errorText(error)}`,
    );
  }

  private lose(kind: string, count: number): void {
    this.bus.trouble(kind, formatAddress(this.destination.address), count);
  }
}
