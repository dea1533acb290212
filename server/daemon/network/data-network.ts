import { isIP } from 'node:net';
import { UserError } from '../../../lib/process/errors.js';
import { canonicalAddress } from '../../../lib/protocol/sender-list.js';

interface Network {
  readonly family: number;
  readonly hostBits: bigint;
  /** The address without its host part. */
  readonly prefix: bigint;
}

/** Gives the address by which hosts.cfg knows a sender. */
export type AddressMap = (address: string) => string;

/** These have rights that no other machine may come by. */
const OWN_ADDRESSES = ['127.0.0.1', '::1'];

function toNumber(address: string): bigint {
  if (isIP(address) === 4) return address.split('.').reduce((sum, byte) => (sum << 8n) + BigInt(byte), 0n);
  // A URL spells an IPv6 address in hexadecimal alone.
  const [head = [], tail = []] = new URL(`http://[${address.replace(/%.*/, '')}]`).hostname
    .slice(1, -1)
    .split('::')
    .map((half) => half.split(':').filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  return BigInt(`0x${groups.map((group) => group.padStart(4, '0')).join('')}`);
}

function toAddress(value: bigint, family: number): string {
  if (family === 4) return [24n, 16n, 8n, 0n].map((shift) => (value >> shift) & 255n).join('.');
  const digits = value.toString(16).padStart(32, '0');
  return canonicalAddress(digits.replace(/.{4}(?!$)/g, '$&:'));
}

function parseNetwork(text: string, option: string): Network {
  const [, address = '', bits] = /^([^/]+)\/(\d{1,3})$/.exec(text.trim()) ?? [];
  const family = isIP(address);
  const hostBits = (family === 4 ? 32 : 128) - Number(bits);
  if (!family || hostBits < 0) throw new UserError(`${option} takes a network like 10.1.0.0/16, but found "${text}"`);
  return { family, hostBits: BigInt(hostBits), prefix: toNumber(address) >> BigInt(hostBits) };
}

function parseControlNetwork(text: string, data: Network): Network {
  const control = parseNetwork(text, '--control-network');
  const refuse = (why: string): never => {
    throw new UserError(`--control-network ${text} ${why}`);
  };
  if (control.family !== data.family) refuse(`must be IPv${data.family}, as --data-network is`);
  if (control.hostBits > data.hostBits) refuse('is larger than --data-network, so two senders could get one address');
  if (control.prefix >> (data.hostBits - control.hostBits) === data.prefix) refuse('lies within --data-network');
  return control;
}

/** Moves addresses of the control networks onto the data network, keeping the host part. Others stay as they are. */
export function parseAddressMap(dataText: string | undefined, controlText: string | undefined): AddressMap | undefined {
  if (dataText === undefined && controlText === undefined) return undefined;
  if (dataText === undefined || controlText === undefined) {
    throw new UserError('--data-network and --control-network need each other: only senders in the second are mapped');
  }
  const data = parseNetwork(dataText, '--data-network');
  const controls = controlText.split(',').map((text) => parseControlNetwork(text, data));
  return (address) => {
    if (isIP(address) !== data.family) return address;
    const value = toNumber(address);
    if (!controls.some(({ prefix, hostBits }) => value >> hostBits === prefix)) return address;
    const mapped = toAddress((data.prefix << data.hostBits) + (value % (1n << data.hostBits)), data.family);
    return OWN_ADDRESSES.includes(mapped) ? address : mapped;
  };
}
