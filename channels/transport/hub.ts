import { once } from 'node:events';
import { chmodSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { replaceDurably } from '../../lib/files/replace.js';
import { errorCode, errorText, UserError } from '../../lib/process/errors.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { Backlog } from './backlog.js';
import { socketPath, type Subscription, toSubscription } from './link.js';
import { CHANNELS, type ChannelName, EXTRAS } from './message.js';
import type { ReaderState, Transport } from './transport.js';

const FLUSH_MS = 10;
const FORGET_AFTER_SEC = 3600;
const MOST_ABSENT_READERS = 32;
const DRAIN_AT_EXIT_MS = 1000;
const EARLY_MS = 10_000;
const EARLY_BYTES = 1024 * 1024;

/** Delivered after the next start, this would make a worker leave for no reason. */
const FAREWELL = /(?<=^|\n@@\n)@@shutdown#[^\n]*\n@@\n$/;

interface SavedReader {
  readonly subscription: unknown;
  readonly awaySinceSec?: number;
  readonly batches: readonly [number, Bytes][];
}

const nowSec = (): number => Math.floor(Date.now() / 1000);

/** The daemon's end of the channels on one machine: a Unix socket, and a backlog for each reader. */
export class ChannelHub implements Transport {
  private readonly server = createServer((socket) => this.serve(socket));
  private readonly sockets = new Set<Socket>();
  private readonly backlogs = new Map<ChannelName, Backlog[]>(CHANNELS.map((channel) => [channel, []]));
  private readonly early = new Map<ChannelName, Bytes>();
  private flushing: NodeJS.Timeout | undefined;
  private saving = Promise.resolve();
  private isClosing = false;

  constructor(
    private readonly folder: string,
    private readonly backlogBytes: number,
  ) {}

  /** `expectsReaders`: they are about to be started, so the first messages are held for those not met before. */
  async listen(expectsReaders: boolean): Promise<void> {
    mkdirSync(this.folder, { recursive: true });
    const path = socketPath(this.folder);
    const probe = connect(path);
    if (await once(probe, 'connect').catch(() => false)) {
      probe.destroy();
      throw new UserError(`another xymond is already running in ${this.folder}`);
    }
    rmSync(path, { force: true });
    await once(this.server.listen(path), 'listening');
    chmodSync(path, 0o660);
    this.server.on('error', (error) => warnThrottled('channel-socket', errorText(error)));
    this.restore();
    if (expectsReaders) for (const channel of CHANNELS) this.early.set(channel, '');
    setTimeout(() => this.early.clear(), EARLY_MS).unref();
    setInterval(() => this.forgetAbsent(), 60_000).unref();
  }

  wants(channel: ChannelName, columnKey?: Bytes): boolean {
    for (const backlog of this.of(channel)) if (backlog.wants(columnKey)) return true;
    return columnKey !== EXTRAS && this.holdsEarly(channel);
  }

  publish(channel: ChannelName, message: Bytes, columnKey?: Bytes): void {
    for (const backlog of this.of(channel)) if (backlog.wants(columnKey)) backlog.add(message);
    if (columnKey !== EXTRAS && this.holdsEarly(channel))
      this.early.set(channel, (this.early.get(channel) ?? '') + message);
    this.flushing ??= setTimeout(() => this.flush(), FLUSH_MS);
  }

  readers(): ReaderState[] {
    return this.all().map(({ subscription: { name, channel }, isAttached, bytes, lostMessages }) => {
      return { name, channel, isAttached, backlogBytes: bytes, lostMessages };
    });
  }

  /** Waits until the attached readers have dealt with all that came before. Returns the names of those that have not. */
  async catchUp(patienceMs: number): Promise<string[]> {
    const marks = this.all().map((backlog) => ({ backlog, isDone: backlog.mark() }));
    const endMs = performance.now() + patienceMs;
    while (performance.now() < endMs && marks.some(({ backlog, isDone }) => backlog.isAttached && !isDone()))
      await sleep(10);
    return marks.filter(({ isDone }) => !isDone()).map(({ backlog }) => backlog.subscription.name);
  }

  /** Gives the readers a moment to finish, and saves the rest for the next start. */
  async close(): Promise<void> {
    this.flush();
    const endMs = performance.now() + DRAIN_AT_EXIT_MS;
    while (performance.now() < endMs && this.all().some(({ isAttached, bytes }) => isAttached && bytes)) await sleep(5);
    this.isClosing = true;
    await this.save(true);
    for (const socket of this.sockets) socket.destroy();
    this.server.close();
  }

  private get file(): string {
    return join(this.folder, 'xymond.readers');
  }

  private holdsEarly(channel: ChannelName): boolean {
    return this.early.size > 0 && (this.early.get(channel)?.length ?? Infinity) < EARLY_BYTES;
  }

  private of(channel: ChannelName): Backlog[] {
    return this.backlogs.get(channel) ?? [];
  }

  private all(): Backlog[] {
    return [...this.backlogs.values()].flat();
  }

  private flush(): void {
    this.flushing = undefined;
    for (const backlog of this.all()) backlog.flush();
  }

  private serve(socket: Socket): void {
    let backlog: Backlog | undefined;
    this.sockets.add(socket);
    createInterface({ input: socket })
      .on('error', () => socket.destroy())
      .on('line', (line) => {
        try {
          if (backlog) backlog.acknowledge(Number(line));
          else if (!socket.destroyed) backlog = this.attach(socket, toSubscription(JSON.parse(line)));
        } catch (error) {
          warnThrottled('channel-socket', `a channel reader was turned away: ${errorText(error)}`);
          socket.destroy();
        }
      });
    socket.on('error', () => socket.destroy());
    socket.on('close', () => {
      this.sockets.delete(socket);
      backlog?.detach(nowSec());
      this.forgetAbsent();
    });
  }

  private attach(socket: Socket, subscription: Subscription): Backlog {
    const { name, channel } = subscription;
    // Twins with one name each get every message, and each a backlog of their own.
    let backlog = this.of(channel).find((other) => other.subscription.name === name && !other.isAttached);
    if (!backlog) {
      this.of(channel).push((backlog = new Backlog(subscription, this.backlogBytes, nowSec())));
      backlog.add(this.early.get(channel) ?? '');
      backlog.flush();
    }
    backlog.attach(socket, subscription);
    if (!this.isClosing) void this.save(false);
    return backlog;
  }

  private forgetAbsent(): void {
    const forgotten = this.all()
      .filter(({ isAttached }) => !isAttached)
      .sort((a, b) => b.awaySinceSec - a.awaySinceSec)
      .filter(
        ({ awaySinceSec, subscription }, index) =>
          subscription.isFleeting ?? (index >= MOST_ABSENT_READERS || nowSec() - awaySinceSec > FORGET_AFTER_SEC),
      );
    for (const backlog of forgotten) {
      const siblings = this.of(backlog.subscription.channel);
      siblings.splice(siblings.indexOf(backlog), 1);
    }
    if (forgotten.length && !this.isClosing) void this.save(false);
  }

  /** Knowing its readers from the start, a restarted daemon keeps their messages until they are back. */
  private save(withMessages: boolean): Promise<void> {
    const write = (): Promise<void> => {
      const readers = this.all().map((backlog): SavedReader => ({
        subscription: backlog.subscription,
        awaySinceSec: backlog.isAttached ? undefined : backlog.awaySinceSec,
        batches: withMessages ? backlog.batches() : [],
      }));
      const lines = readers.map((reader) => Buffer.from(`${JSON.stringify(reader)}\n`));
      return replaceDurably(this.file, lines);
    };
    return (this.saving = this.saving.then(write).catch((error: unknown) => {
      warnThrottled('channel-save', `cannot save the channels' backlogs: ${errorText(error)}`);
    }));
  }

  private restore(): void {
    try {
      for (const line of readFileSync(this.file, 'utf8').split('\n').filter(Boolean)) {
        const saved = JSON.parse(line) as SavedReader;
        const backlog = new Backlog(toSubscription(saved.subscription), this.backlogBytes, nowSec());
        backlog.awaySinceSec = saved.awaySinceSec ?? backlog.awaySinceSec;
        for (const [id, messages] of saved.batches) backlog.addBatch(id, messages.replace(FAREWELL, ''));
        this.of(backlog.subscription.channel).push(backlog);
      }
    } catch (error) {
      if (errorCode(error) !== 'ENOENT') warnThrottled('channel-save', `cannot read ${this.file}: ${errorText(error)}`);
    }
    // Delivered once, they must not come back after a crash.
    if (this.all().some(({ bytes }) => bytes)) void this.save(false);
  }
}
