import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { namesIn } from '../../lib/files/folders.js';
import { replaceDurably } from '../../lib/files/replace.js';
import { onEachBeat } from '../../lib/process/beat.js';
import { errorCode, errorText, UserError } from '../../lib/process/errors.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import { type Bytes, encodeText } from '../../lib/protocol/bytes.js';
import { Backlog } from './backlog.js';
import { groupLabel, WHOLE } from './groups.js';
import {
  DISMISSAL_ID,
  encodeFrame,
  type OrderAnswer,
  socketPath,
  type Subscription,
  toGroupOrder,
  toSubscription,
  WAIT_ID,
} from './link.js';
import { LocalGroups } from './local-groups.js';
import { CHANNELS, type ChannelName, EXTRAS, splitMessages, withoutFarewell } from './message.js';
import { Spill } from './spill.js';
import { DRAIN_AT_EXIT_MS, type ReaderState, type Transport } from './transport.js';

const FLUSH_MS = 10;
const FORGET_AFTER_SEC = 3600;
const MOST_ABSENT_READERS = 32;
const EARLY_MS = 10_000;
const EARLY_BYTES = 1024 * 1024;

interface SavedReader {
  readonly subscription: unknown;
  readonly awaySinceSec?: number;
  readonly isRetired?: boolean | undefined;
  /** Names the files with what it was late with, which count unless there are batches here. */
  readonly spill?: string | undefined;
  readonly batches: readonly [number, Bytes][];
}

/** A clock that is set forward must not make an absent reader seem long gone. */
const nowSec = (): number => Math.floor((performance.timeOrigin + performance.now()) / 1000);

const labelOf = ({ subscription: { name, group, shard = WHOLE }, isRetired }: Backlog): string =>
  group === undefined ? name : groupLabel(group, shard, isRetired);

/** The daemon's end of the channels on one machine: a Unix socket, and a backlog for each reader. */
export class ChannelHub implements Transport {
  private readonly server = createServer((socket) => this.serve(socket));
  private readonly sockets = new Set<Socket>();
  private readonly backlogs = new Map<ChannelName, Backlog[]>(CHANNELS.map((channel) => [channel, []]));
  private readonly spills = new Map<Backlog, Spill>();
  private readonly early = new Map<ChannelName, Bytes>();
  private readonly groups = new LocalGroups({
    all: () => this.all(),
    add: (subscription, isNew) => this.add(subscription, isNew),
    remove: (backlogs) => this.remove(backlogs),
  });
  private flushing: NodeJS.Timeout | undefined;
  private saving = Promise.resolve(true);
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
    // A batch goes to disk at the second turn that finds it waiting.
    onEachBeat(() => this.spills.forEach((spill) => spill.turn()));
  }

  wants(channel: ChannelName, columnKey?: Bytes): boolean {
    for (const backlog of this.of(channel)) if (backlog.wants(columnKey)) return true;
    return columnKey !== EXTRAS && this.holdsEarly(channel);
  }

  publish(channel: ChannelName, message: Bytes, columnKey?: Bytes): void {
    for (const backlog of this.of(channel)) backlog.offer(message, columnKey);
    if (columnKey !== EXTRAS && this.holdsEarly(channel))
      this.early.set(channel, (this.early.get(channel) ?? '') + message);
    this.flushing ??= setTimeout(() => this.flush(), FLUSH_MS);
  }

  /** Starts a new reader's backlog with the messages that were held for it. */
  giveEarly(backlog: Backlog): void {
    for (const message of splitMessages(this.early.get(backlog.subscription.channel) ?? '').messages)
      backlog.offer(message);
    backlog.flush();
  }

  readers(): ReaderState[] {
    return this.all().map((backlog) => {
      const { subscription, isAttached, isStuck, bytes, lostMessages } = backlog;
      return {
        name: labelOf(backlog),
        channel: subscription.channel,
        isAttached,
        isStuck,
        backlogBytes: bytes,
        lostMessages,
        diskFault: this.spills.get(backlog)?.fault,
      };
    });
  }

  async catchUp(patienceMs: number): Promise<string[]> {
    const marks = this.all().map((backlog) => ({ backlog, isDone: backlog.mark() }));
    const endMs = performance.now() + patienceMs;
    while (performance.now() < endMs && marks.some(({ backlog, isDone }) => backlog.isAttached && !isDone()))
      await sleep(10);
    return marks.filter(({ isDone }) => !isDone()).map(({ backlog }) => labelOf(backlog));
  }

  /** Gives the readers a moment to finish, and saves the rest for the next start. */
  async close(): Promise<void> {
    this.flush();
    const endMs = performance.now() + DRAIN_AT_EXIT_MS;
    while (performance.now() < endMs && this.all().some(({ isAttached, bytes }) => isAttached && bytes)) await sleep(5);
    this.isClosing = true;
    if (await this.save(true)) for (const spill of this.spills.values()) spill.discard();
    this.spills.clear();
    for (const socket of this.sockets) socket.destroy();
    this.server.close();
  }

  private get file(): string {
    return join(this.folder, 'xymond.readers');
  }

  private get spillFolder(): string {
    return join(this.folder, 'xymond.backlog');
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
          else if (socket.writable) backlog = this.greet(socket, JSON.parse(line) as object);
          if (backlog) this.spills.get(backlog)?.trim();
          if (backlog?.isRetired) this.groups.removeDrained();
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

  /** Returns the reader's backlog. Any other caller gets its answer, and the end of the connection. */
  private greet(socket: Socket, first: { order?: unknown }): Backlog | undefined {
    const { order } = first;
    try {
      if (order === undefined) return this.attach(socket, toSubscription(first));
      const answer: OrderAnswer = { draining: this.groups.carryOut(toGroupOrder(order)) };
      if (!this.isClosing) void this.save(false);
      socket.end(JSON.stringify(answer));
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      const fault = error.message;
      socket.end(order === undefined ? encodeFrame(DISMISSAL_ID, encodeText(fault)) : JSON.stringify({ fault }));
    }
    return undefined;
  }

  private attach(socket: Socket, subscription: Subscription): Backlog | undefined {
    const { name, channel, group } = subscription;
    // Twins with one name each get every message, and each a backlog of their own.
    const isOwn = ({ subscription: other, isAttached }: Backlog): boolean =>
      other.name === name && other.group === undefined && !isAttached;
    const place =
      group === undefined
        ? (this.of(channel).find(isOwn) ?? this.add(subscription, true))
        : this.groups.place(group, subscription);
    if (typeof place === 'string') return void socket.end(encodeFrame(WAIT_ID, encodeText(place)));
    place.attach(socket, subscription);
    if (!this.isClosing) void this.save(false);
    return place;
  }

  private add(subscription: Subscription, isNew: boolean, spillKey: string = randomUUID()): Backlog {
    const backlog = new Backlog(subscription, this.backlogBytes, nowSec());
    this.of(subscription.channel).push(backlog);
    this.spills.set(backlog, new Spill(this.spillFolder, spillKey, backlog));
    if (isNew) this.giveEarly(backlog);
    return backlog;
  }

  private remove(forgotten: readonly Backlog[]): void {
    for (const backlog of forgotten) {
      const siblings = this.of(backlog.subscription.channel);
      siblings.splice(siblings.indexOf(backlog), 1);
      backlog.clear();
      this.spills.get(backlog)?.discard();
      this.spills.delete(backlog);
    }
    if (forgotten.length && !this.isClosing) void this.save(false);
  }

  private forgetAbsent(): void {
    this.groups.forgetAbsent(nowSec());
    this.remove(
      this.all()
        .filter(({ isAttached, subscription }) => !isAttached && subscription.group === undefined)
        .sort((a, b) => b.awaySinceSec - a.awaySinceSec)
        .filter(
          ({ awaySinceSec, subscription }, index) =>
            subscription.isFleeting ?? (index >= MOST_ABSENT_READERS || nowSec() - awaySinceSec > FORGET_AFTER_SEC),
        ),
    );
  }

  /** Knowing its readers from the start, a restarted daemon keeps their messages until they are back. */
  private save(withMessages: boolean): Promise<boolean> {
    const write = async (): Promise<boolean> => {
      const readers = this.all().map((backlog): SavedReader => ({
        subscription: backlog.subscription,
        awaySinceSec: backlog.isAttached ? undefined : backlog.awaySinceSec,
        isRetired: backlog.isRetired || undefined,
        spill: this.spills.get(backlog)?.key,
        batches: withMessages ? backlog.batches() : [],
      }));
      const lines = readers.map((reader) => Buffer.from(`${JSON.stringify(reader)}\n`));
      await replaceDurably(this.file, lines);
      return true;
    };
    return (this.saving = this.saving.then(write).catch((error: unknown) => {
      warnThrottled('channel-save', `cannot save the channels' backlogs: ${errorText(error)}`);
      return false;
    }));
  }

  private restore(): void {
    try {
      for (const line of readFileSync(this.file, 'utf8').split('\n').filter(Boolean)) {
        const saved = JSON.parse(line) as SavedReader;
        const key = saved.batches.length === 0 ? /^[\w-]+$/.exec(saved.spill ?? '')?.[0] : undefined;
        const backlog = this.add(toSubscription(saved.subscription), false, key);
        backlog.awaySinceSec = saved.awaySinceSec ?? backlog.awaySinceSec;
        for (const [id, messages] of saved.batches) backlog.addBatch(id, withoutFarewell(messages));
        if (saved.isRetired) backlog.retire();
        this.spills.get(backlog)?.restore();
      }
      const keys = new Set([...this.spills.values()].map(({ key }) => key));
      for (const name of namesIn(this.spillFolder))
        if (!keys.has(name.replace(/\.\d+$/, ''))) rmSync(join(this.spillFolder, name));
    } catch (error) {
      if (errorCode(error) !== 'ENOENT') warnThrottled('channel-save', `cannot read ${this.file}: ${errorText(error)}`);
    }
    // The batches of a clean stop move to the spills, or they would come again after a crash.
    for (const spill of this.spills.values()) spill.turn(true);
    if (this.spills.size > 0) void this.save(false);
  }
}
