import type { Bytes } from '../../../lib/protocol/bytes.js';
import { LONGEST_FIELD, shownIdentifier } from '../identifier.js';
import {
  type Identifier,
  type Kind,
  KINDS,
  type Metadata,
  type Notification,
  type Raw,
  type Sample,
  type Severity,
  toRaw,
} from '../model.js';
import type { Globals } from '../plugin.js';
import {
  cutOff,
  type Fault,
  HEADER_BYTES,
  LONGEST_MESSAGE,
  malformed,
  PART,
  SEVERITY_CODES,
  TICKS_PER_SEC,
} from './wire.js';

/** Each shape is remembered, and the sender chooses it. */
const MOST_VALUES = 128;
/** With a high word below this, 64 bits are exact as a number. */
const EXACT_HIGH = 2 ** 21 - 1;
const SEVERITIES = new Map(Object.entries(SEVERITY_CODES).map(([name, code]) => [code, name as Severity]));

export interface PacketSink {
  sample(sample: Sample): void;
  notification(notification: Notification): void;
}

function readValue(view: DataView, at: number, kind: Kind): Raw {
  if (kind === 'GAUGE') return view.getFloat64(at, true);
  const isSigned = kind === 'DERIVE';
  const high = isSigned ? view.getInt32(at) : view.getUint32(at);
  if (Math.abs(high) < EXACT_HIGH) return high * 2 ** 32 + view.getUint32(at + 4);
  return toRaw(isSigned ? view.getBigInt64(at) : view.getBigUint64(at));
}

/** One datagram. Names, time and interval hold until a later part replaces them. */
class PacketReader {
  private readonly view: DataView;
  private host: Bytes = '';
  private plugin: Bytes = '';
  private pluginInstance: Bytes = '';
  private type: Bytes = '';
  private typeInstance: Bytes = '';
  private timeSec = 0;
  private intervalSec = 0;
  private severityCode = 0;
  /** One that does not end the datagram. */
  private incomplete: Fault | undefined;

  constructor(
    private readonly packet: Buffer,
    private readonly meta: Metadata | undefined,
    private readonly globals: Pick<Globals, 'types' | 'intervalSec'>,
    private readonly sink: PacketSink,
  ) {
    this.view = new DataView(packet.buffer, packet.byteOffset, packet.length);
  }

  read(): Fault | undefined {
    const size = this.packet.length;
    let at = 0;
    do {
      if (size - at < HEADER_BYTES) return cutOff(`only ${size - at} bytes are left for the part at byte ${at}`);
      const length = this.view.getUint16(at + 2);
      if (length < HEADER_BYTES) return malformed(`the part at byte ${at} has a length of ${length}`);
      if (length > size - at) return cutOff(`the part at byte ${at} has ${size - at} of its ${length} bytes`);
      const problem = this.readPart(this.view.getUint16(at), at + HEADER_BYTES, at + length);
      if (problem) return malformed(`the part at byte ${at} ${problem}`);
      at += length;
    } while (at < size);
    return this.incomplete;
  }

  /** This and the next ones return what is wrong with the part, if anything. */
  private readPart(part: number, start: number, end: number): string | undefined {
    switch (part) {
      case PART.values:
        return this.readValues(start, end);
      case PART.host:
      case PART.plugin:
      case PART.pluginInstance:
      case PART.type:
      case PART.typeInstance:
      case PART.message:
        return this.readText(part, start, end);
      case PART.time:
      case PART.wholeTime:
      case PART.interval:
      case PART.wholeInterval:
      case PART.severity:
        return this.readNumber(part, start, end);
      case PART.signature:
      case PART.encrypted:
        return 'is a signature or an encrypted block, which can only come first';
      default:
        return undefined;
    }
  }

  private readText(part: number, start: number, end: number): string | undefined {
    if (end === start || this.packet[end - 1] !== 0) return 'is a text with no end';
    const longest = part === PART.message ? LONGEST_MESSAGE : LONGEST_FIELD;
    if (end - start - 1 > longest) return `is a text of more than ${longest} bytes`;
    const text = this.packet.toString('latin1', start, end - 1);
    if (part === PART.typeInstance) this.typeInstance = text;
    else if (part === PART.type) this.type = text;
    else if (part === PART.pluginInstance) this.pluginInstance = text;
    else if (part === PART.plugin) this.plugin = text;
    else if (part === PART.host) this.host = text;
    else this.notify(text);
    return undefined;
  }

  private readNumber(part: number, start: number, end: number): string | undefined {
    if (end - start !== 8) return `is a number of ${end - start} bytes`;
    const number = this.view.getUint32(start) * 2 ** 32 + this.view.getUint32(start + 4);
    if (part === PART.time) this.timeSec = number / TICKS_PER_SEC;
    else if (part === PART.interval) this.intervalSec = number / TICKS_PER_SEC;
    else if (part === PART.severity) this.severityCode = number;
    else if (number >= 2 ** 64 / TICKS_PER_SEC) return 'is a time of more than 500 years';
    else if (part === PART.wholeTime) this.timeSec = number;
    else this.intervalSec = number;
    return undefined;
  }

  private readValues(start: number, end: number): string | undefined {
    const count = end - start < 2 ? 0 : this.view.getUint16(start);
    if (count === 0 || end - start !== 2 + 9 * count) return `has ${end - start} bytes for ${count} values`;
    if (count > MOST_VALUES) return `has more than ${MOST_VALUES} values`;
    const kinds = new Array<Kind>(count);
    const values = new Array<Raw>(count);
    for (let index = 0; index < count; index++) {
      const kind = KINDS[this.view.getUint8(start + 2 + index)];
      if (!kind) return 'has a value of no known kind';
      kinds[index] = kind;
      values[index] = readValue(this.view, start + 2 + count + 8 * index, kind);
    }
    const id = this.identifier();
    if (this.timeSec === 0 || id.host === '' || id.plugin === '' || id.type === '') {
      this.lacks(`the values of "${shownIdentifier(id)}" need a time, a host, a plugin and a type`);
    } else {
      this.sink.sample({
        id,
        timeSec: this.timeSec,
        intervalSec: this.intervalSec || this.globals.intervalSec,
        sources: this.globals.types.fit(id.type, kinds),
        values,
        meta: this.meta,
      });
    }
    return undefined;
  }

  private notify(message: Bytes): void {
    const severity = SEVERITIES.get(this.severityCode);
    if (!severity || this.timeSec === 0 || message === '')
      this.lacks('a notification needs a severity, a time and a text');
    else this.sink.notification({ id: this.identifier(), timeSec: this.timeSec, severity, message, meta: this.meta });
  }

  private lacks(detail: string): void {
    this.incomplete ??= { kind: 'packets were incomplete', detail };
  }

  private identifier(): Identifier {
    const { host, plugin, pluginInstance, type, typeInstance } = this;
    return { host, plugin, pluginInstance, type, typeInstance };
  }
}

/** Hands what is in a plain datagram to `sink`. What comes before a fault stands. */
export function parsePacket(
  packet: Buffer,
  meta: Metadata | undefined,
  globals: Pick<Globals, 'types' | 'intervalSec'>,
  sink: PacketSink,
): Fault | undefined {
  return new PacketReader(packet, meta, globals, sink).read();
}
