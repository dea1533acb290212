import { formatIdentifier, nameOfSample, shownIdentifier } from '../identifier.js';
import type { Identifier, Notification, Sample, Series } from '../model.js';
import type { Bus, Writer } from '../plugin.js';
import { PacketBuilder } from './builder.js';
import { Destination } from './destination.js';
import type { NetworkOptions } from './options.js';
import { overheadBytes } from './security.js';
import { SentTimes } from './sent-times.js';
import type { Traffic } from './stats.js';
import { RECEIVED } from './wire.js';

/** The longest that a value waits for its packet to fill. */
const GATHER_MS = 200;

/** Passes samples and notifications on to every Server. */
export class Sender implements Writer {
  readonly name = 'network';
  private readonly destinations: readonly Destination[];
  private readonly capacityBytes: number;
  private readonly builder: PacketBuilder;
  private readonly forwards: boolean;
  /** Without a Listen, nothing can come back. */
  private readonly sentTimes: SentTimes | undefined;
  private timer: NodeJS.Timeout | undefined;
  private accepted = 0;
  private rejected = 0;

  constructor(
    { servers, listeners, packetBytes, forwards }: NetworkOptions,
    private readonly bus: Bus,
  ) {
    this.destinations = servers.map((server) => new Destination(server, bus));
    this.capacityBytes = packetBytes - Math.max(0, ...servers.map(({ login }) => overheadBytes(login)));
    this.builder = new PacketBuilder(this.capacityBytes);
    this.forwards = forwards;
    this.sentTimes = listeners.length > 0 && servers.length > 0 ? new SentTimes() : undefined;
  }

  get counts(): Traffic {
    const total = (key: 'octets' | 'packets'): number =>
      this.destinations.reduce((sum, { counts }) => sum + counts[key], 0);
    return { octets: total('octets'), packets: total('packets'), accepted: this.accepted, rejected: this.rejected };
  }

  /** Whether it is the very sample that was last sent of its series. */
  isEcho({ id, timeSec }: Sample): boolean {
    return this.sentTimes?.last(formatIdentifier(id), performance.now() / 1000) === timeSec;
  }

  write(sample: Sample, series: Series | undefined): void {
    if (!this.admits(sample, series)) {
      this.rejected++;
      return;
    }
    if (!this.builder.addSample(sample)) {
      this.sendPacket();
      if (!this.builder.addSample(sample)) return this.tooLarge(sample.id);
    }
    this.accepted++;
    this.timer ??= setTimeout(() => this.flush(), GATHER_MS);
  }

  /** Sends all that waits, whatever was asked for. */
  flush(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.sendPacket();
  }

  /** As in collectd, those that were received are never passed on: nothing would tell one that has come round. */
  notify(notification: Notification): void {
    if (notification.meta?.[RECEIVED] || this.destinations.length === 0) return;
    const packet = PacketBuilder.notification(notification, this.capacityBytes);
    if (!packet) return this.tooLarge(notification.id);
    for (const each of this.destinations) each.send(packet);
  }

  async close(): Promise<void> {
    this.flush();
    await Promise.all(this.destinations.map((each) => each.close()));
  }

  /** What was received goes on only once, so it cannot circle between servers that forward to each other. */
  private admits({ id, timeSec, meta }: Sample, series: Series | undefined): boolean {
    const isReceived = Boolean(meta?.[RECEIVED]);
    if (isReceived && !this.forwards) return false;
    if (!this.sentTimes) return true;
    const name = nameOfSample(id, series);
    return this.sentTimes.advance(name, timeSec, performance.now() / 1000) || !isReceived;
  }

  private sendPacket(): void {
    if (this.builder.isEmpty) return;
    const packet = this.builder.take();
    for (const each of this.destinations) each.send(packet);
  }

  private tooLarge(id: Identifier): void {
    this.bus.trouble('values or notifications were larger than MaxPacketSize', shownIdentifier(id));
  }
}
