import type { Bytes } from '../../../lib/protocol/bytes.js';
import { NO_NAMES } from '../identifier.js';
import { type Identifier, KINDS, type Notification, type Raw, type Sample } from '../model.js';
import { HEADER_BYTES, LONGEST_MESSAGE, PART, SEVERITY_CODES, TICKS_PER_SEC } from './wire.js';

/** Fills a plain datagram, leaving out the names and times that have not changed. */
export class PacketBuilder {
  private readonly packet: Buffer;
  private size = 0;
  private id = NO_NAMES;
  private timeSec = 0;
  private intervalSec = 0;

  constructor(capacityBytes: number) {
    this.packet = Buffer.alloc(capacityBytes);
  }

  get isEmpty(): boolean {
    return this.size === 0;
  }

  /** Adds nothing, and returns false, if there is no room. */
  addSample({ id, timeSec, intervalSec, sources, values }: Sample): boolean {
    const sizeBefore = this.size;
    if (id.host !== this.id.host) this.text(PART.host, id.host);
    if (timeSec !== this.timeSec) this.number(PART.time, Math.round(timeSec * TICKS_PER_SEC));
    if (intervalSec !== this.intervalSec) this.number(PART.interval, Math.round(intervalSec * TICKS_PER_SEC));
    this.namesAfterHost(id);
    const start = this.part(PART.values, 2 + 9 * sources.length);
    if (start === undefined) {
      this.size = sizeBefore;
      return false;
    }
    this.packet.writeUInt16BE(sources.length, start);
    sources.forEach(({ kind }, index) => {
      const at = start + 2 + sources.length + 8 * index;
      const value = values[index] ?? NaN;
      this.packet[start + 2 + index] = KINDS.indexOf(kind);
      if (kind === 'GAUGE') this.packet.writeDoubleLE(Number(value), at);
      else this.whole(value, at);
    });
    this.id = id;
    this.timeSec = timeSec;
    this.intervalSec = intervalSec;
    return true;
  }

  /** Hands over the datagram, and starts the next. */
  take(): Buffer {
    const packet = Buffer.from(this.packet.subarray(0, this.size));
    [this.size, this.id, this.timeSec, this.intervalSec] = [0, NO_NAMES, 0, 0];
    return packet;
  }

  /** A datagram of its own, or nothing if it would be too large. A text is cut to what collectd takes. */
  static notification({ id, timeSec, severity, message }: Notification, capacityBytes: number): Buffer | undefined {
    const builder = new PacketBuilder(capacityBytes);
    builder.number(PART.time, Math.round(timeSec * TICKS_PER_SEC));
    builder.number(PART.severity, SEVERITY_CODES[severity]);
    if (id.host !== '') builder.text(PART.host, id.host);
    builder.namesAfterHost(id);
    builder.text(PART.message, message.slice(0, LONGEST_MESSAGE));
    return builder.size > capacityBytes ? undefined : builder.take();
  }

  private namesAfterHost({ plugin, pluginInstance, type, typeInstance }: Identifier): void {
    if (plugin !== this.id.plugin) this.text(PART.plugin, plugin);
    if (pluginInstance !== this.id.pluginInstance) this.text(PART.pluginInstance, pluginInstance);
    if (type !== this.id.type) this.text(PART.type, type);
    if (typeInstance !== this.id.typeInstance) this.text(PART.typeInstance, typeInstance);
  }

  /** Where the payload goes. After a part that has no room, no other has any. */
  private part(type: number, payloadBytes: number): number | undefined {
    const start = this.size;
    this.size += HEADER_BYTES + payloadBytes;
    if (this.size > this.packet.length) return undefined;
    this.packet.writeUInt16BE(type, start);
    return this.packet.writeUInt16BE(HEADER_BYTES + payloadBytes, start + 2);
  }

  private text(type: number, text: Bytes): void {
    const start = this.part(type, text.length + 1);
    if (start !== undefined) this.packet[start + this.packet.write(text, start, 'latin1')] = 0;
  }

  private number(type: number, number: number): void {
    const start = this.part(type, 8);
    if (start !== undefined) this.whole(number, start);
  }

  /** The low 64 bits, which serve signed and unsigned alike. */
  private whole(value: Raw, at: number): void {
    if (typeof value === 'bigint') this.packet.writeBigUInt64BE(BigInt.asUintN(64, value), at);
    else {
      this.packet.writeUInt32BE(Math.floor(Math.trunc(value) / 2 ** 32) >>> 0, at);
      this.packet.writeUInt32BE(value >>> 0, at + 4);
    }
  }
}
