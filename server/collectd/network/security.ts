// Signed and encrypted datagrams.
import { createCipheriv, createHash, createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { type Bytes, decodeText } from '../../../lib/protocol/bytes.js';
import { cutOff, type Fault, HEADER_BYTES, malformed, PART } from './wire.js';

export const LEVELS = ['None', 'Sign', 'Encrypt'] as const;
export type Level = (typeof LEVELS)[number];

const MAC_END = HEADER_BYTES + 32;
const NAME_START = HEADER_BYTES + 2;
const IV_BYTES = 16;
const CHECKSUM_BYTES = 20;

/** What a password gives. */
export class Secret {
  private readonly password: Buffer;
  private readonly key: Buffer;

  constructor(password: Bytes) {
    this.password = Buffer.from(password, 'latin1');
    this.key = createHash('sha256').update(this.password).digest();
  }

  mac(message: Buffer): Buffer {
    return createHmac('sha256', this.password).update(message).digest();
  }

  /** In this mode, to encrypt and to decrypt are the same. */
  crypt(iv: Buffer, text: Buffer): Buffer {
    return createCipheriv('aes-256-ofb', this.key, iv).update(text);
  }
}

export interface Login {
  readonly level: Exclude<Level, 'None'>;
  readonly user: Bytes;
  readonly secret: Secret;
}

const checksum = (parts: Buffer): Buffer => createHash('sha1').update(parts).digest();

function words16(...numbers: number[]): Buffer {
  return Buffer.from(numbers.flatMap((number) => [number >> 8, number & 0xff]));
}

/** How much `seal` adds. */
export function overheadBytes(login: Login | undefined): number {
  if (!login) return 0;
  return login.user.length + (login.level === 'Sign' ? MAC_END : NAME_START + IV_BYTES + CHECKSUM_BYTES);
}

export function seal(parts: Buffer, login: Login | undefined): Buffer {
  if (!login) return parts;
  const user = Buffer.from(login.user, 'latin1');
  if (login.level === 'Sign') {
    const signed = Buffer.concat([user, parts]);
    return Buffer.concat([words16(PART.signature, overheadBytes(login)), login.secret.mac(signed), signed]);
  }
  const iv = randomBytes(IV_BYTES);
  const header = words16(PART.encrypted, overheadBytes(login) + parts.length, user.length);
  return Buffer.concat([header, user, iv, login.secret.crypt(iv, Buffer.concat([checksum(parts), parts]))]);
}

/** The secrets that a user's packets may be made with. */
type SecretsOf = (user: Bytes) => readonly Secret[] | undefined;

export interface Opened {
  readonly parts: Buffer;
  /** Only if it has been proved. */
  readonly user?: Bytes;
}

const tooWeak = (detail: string): Fault => ({ kind: 'packets were below the SecurityLevel', detail });

function authenticate(user: Bytes, secretsOf: SecretsOf, open: (secret: Secret) => Buffer | false): Opened | Fault {
  const secrets = secretsOf(user);
  for (const secret of secrets ?? []) {
    const parts = open(secret);
    if (parts) return { parts, user };
  }
  const detail = `user ${JSON.stringify(decodeText(user.slice(0, 64)))}`;
  return { kind: secrets ? 'packets had a wrong password or were altered' : 'packets named an unknown user', detail };
}

function verify(packet: Buffer, length: number, secretsOf: SecretsOf | undefined): Opened | Fault {
  if (length <= MAC_END) return malformed('the signature has no user');
  const parts = packet.subarray(length);
  if (!secretsOf) return { parts };
  const [mac, signed] = [packet.subarray(HEADER_BYTES, MAC_END), packet.subarray(MAC_END)];
  const user = packet.toString('latin1', MAC_END, length);
  return authenticate(user, secretsOf, (secret) => timingSafeEqual(secret.mac(signed), mac) && parts);
}

function decrypt(packet: Buffer, length: number, secretsOf: SecretsOf | undefined): Opened | Fault {
  if (length < packet.length) return malformed('something follows the encrypted block');
  const ivStart = length < NAME_START ? Infinity : NAME_START + packet.readUInt16BE(HEADER_BYTES);
  const textStart = ivStart + IV_BYTES;
  if (textStart + CHECKSUM_BYTES > length) return malformed('the encrypted block is too short');
  if (!secretsOf) return { kind: 'packets could not be decrypted', detail: 'its Listen block has no AuthFile' };
  return authenticate(packet.toString('latin1', NAME_START, ivStart), secretsOf, (secret) => {
    const text = secret.crypt(packet.subarray(ivStart, textStart), packet.subarray(textStart));
    const parts = text.subarray(CHECKSUM_BYTES);
    return timingSafeEqual(checksum(parts), text.subarray(0, CHECKSUM_BYTES)) && parts;
  });
}

/** The plain parts of a datagram, if a listener of this level takes it. With no AuthFile there is no `secretsOf`. */
export function unseal(packet: Buffer, level: Level, secretsOf: SecretsOf | undefined): Opened | Fault {
  if (packet.length < HEADER_BYTES) return cutOff(`it has only ${packet.length} bytes`);
  const [type, length] = [packet.readUInt16BE(0), packet.readUInt16BE(2)];
  if (type !== PART.signature && type !== PART.encrypted) {
    return level === 'None' ? { parts: packet } : tooWeak('it is neither signed nor encrypted');
  }
  if (length > packet.length) return cutOff(`its first part has ${packet.length} of its ${length} bytes`);
  if (type === PART.encrypted) return decrypt(packet, length, secretsOf);
  return level === 'Encrypt' ? tooWeak('it is only signed') : verify(packet, length, secretsOf);
}
