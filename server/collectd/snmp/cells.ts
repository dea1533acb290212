// What a device gives for one OID, and its reading as a number or a name.
import snmp, { type Varbind } from 'net-snmp';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { type Kind, type Raw, toRaw } from '../model.js';

/** An address or an OID is `dotted`, so that it is never read as a number. */
export type Cell = Raw | Bytes | { readonly dotted: string };

const LONGEST_TEXT = 255;

const unsigned = (bytes: Buffer): bigint => BigInt.asUintN(64, BigInt(`0x0${bytes.subarray(-8).toString('hex')}`));

/** Net-SNMP's agents wrap floats and long integers in an Opaque, after 9f, a tag and a length. */
function unwrap(bytes: Buffer): Raw | undefined {
  const [mark, tag, length] = bytes;
  const body = bytes.subarray(3);
  if (mark !== 0x9f || length !== body.length || length === 0) return undefined;
  // A float holds about seven digits, and the rest would be noise.
  if (tag === 0x78 && length === 4) return Number(body.readFloatBE().toPrecision(7));
  if (tag === 0x79 && length === 8) return body.readDoubleBE();
  if (tag === 0x7a) return toRaw(BigInt.asIntN(8 * Math.min(length, 8), unsigned(body)));
  return tag === 0x76 || tag === 0x7b ? toRaw(unsigned(body)) : undefined;
}

/** Nothing for an OID that the device lacks. */
export function cellOf({ type, value }: Varbind): Cell | undefined {
  if (value === null) return undefined;
  if (typeof value === 'string') return { dotted: value.slice(0, LONGEST_TEXT) };
  if (typeof value !== 'object') return Number(value);
  if (type === snmp.ObjectType.Counter64) return value.length > 0 ? toRaw(unsigned(value)) : undefined;
  return type === snmp.ObjectType.Opaque ? unwrap(value) : value.toString('latin1', 0, LONGEST_TEXT);
}

/** As collectd names it, so that a site's files carry on. */
export function nameOf(cell: Cell): Bytes {
  if (typeof cell === 'object') return cell.dotted;
  if (typeof cell === 'number' && Number.isInteger(cell) && cell < 0) return String(cell >>> 0);
  if (typeof cell !== 'string') return String(cell);
  if (!/[^ -\xff]/.test(cell)) return cell;
  return Buffer.from(cell, 'latin1')
    .toString('hex')
    .replace(/..(?!$)/g, '$&:');
}

function leadingNumber(text: Bytes, kind: Kind): Raw | undefined {
  const pattern =
    kind === 'GAUGE'
      ? /^[ \t-\r]*([+-]?)(0x[\da-f]+|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)/i
      : /^[ \t-\r]*([+-]?)(0x[\da-f]+|\d+)/i;
  const [, sign, digits] = pattern.exec(text) ?? [];
  if (digits === undefined) return undefined;
  const size = kind === 'GAUGE' ? Number(digits) : BigInt(digits);
  return sign === '-' ? -size : size;
}

/** Nothing if it holds no number. As in collectd, a gauge that comes as text is not scaled. */
export function numberOf(cell: Cell | undefined, kind: Kind, scale: number, shift: number): Raw | undefined {
  const number = typeof cell === 'string' ? leadingNumber(cell, kind) : cell;
  if (number === undefined || typeof number === 'object' || !Number.isFinite(Number(number))) return undefined;
  if (kind === 'GAUGE') return typeof cell === 'string' ? number : Number(number) * scale + shift;
  if (typeof number === 'number' && number >= 0 && Number.isSafeInteger(number)) return number;
  const whole = typeof number === 'bigint' ? number : BigInt(Math.trunc(number));
  if (kind === 'DERIVE') return toRaw(BigInt.asIntN(64, whole));
  // A counter that is declared as a signed integer turns negative halfway round.
  return toRaw(BigInt.asUintN(whole < 0n && whole >= -(2n ** 31n) ? 32 : 64, whole));
}
