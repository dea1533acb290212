// The kinds of hash that Apache's htpasswd writes.
import { createHash, timingSafeEqual } from 'node:crypto';
import { createRequire } from 'node:module';
import bcrypt from 'bcryptjs';
import { UserError } from '../../lib/process/errors.js';
import { encodeText } from '../../lib/protocol/bytes.js';

type Crypt = (password: string, salt: string) => string;

const load = createRequire(import.meta.url) as (name: string) => Crypt;
const BCRYPT_COST = 10;
const SHORTEST_PASSWORD = 8;
/** bcrypt passes over the rest. */
const LONGEST_PASSWORD_BYTES = 72;
/** The older kinds take longer the longer the password. */
const LONGEST_TRIED_BYTES = 256;

const KINDS: readonly [RegExp, (password: string, hash: string) => string | Promise<string>][] = [
  [/^\$2[aby]\$\d\d\$[./\w]{53}$/, (password, hash) => bcrypt.hash(password, hash.slice(0, 29))],
  [/^\$(?:apr)?1\$[^$]+\$[./\w]{22}$/, (password, hash) => load('apache-md5')(encodeText(password), hash)],
  [
    /^\$[56]\$(?:rounds=\d{1,6}\$)?[./\w]+\$[./\w]+$/,
    // This package cannot be required, as the bundle would with a plain import.
    async (password, hash) => (await import('unixcrypt')).encrypt(password, hash.replace(/\$[^$]*$/, '')),
  ],
  [/^\{SHA\}[+/\w]{27}=$/, (password) => `{SHA}${createHash('sha1').update(password).digest('base64')}`],
  [/^[./a-zA-Z\d]{13}$/, (password, hash) => load('unix-crypt-td-js')(encodeText(password), hash.slice(0, 2))],
];

export const digestOf = (secret: string): string => createHash('sha256').update(secret).digest('hex');

export const isPasswordHash = (hash: string): boolean => KINDS.some(([form]) => form.test(hash));

/** With no hash it takes as long as with one of ours, so that its time gives no name away. */
export async function isRightPassword(password: string, hash: string | undefined): Promise<boolean> {
  if (Buffer.byteLength(password) > LONGEST_TRIED_BYTES) return false;
  const crypt = KINDS.find(([form]) => form.test(hash ?? ''))?.[1];
  if (!hash || !crypt) return bcrypt.hash(password, BCRYPT_COST).then(() => false);
  return timingSafeEqual(Buffer.from(digestOf(await crypt(password, hash))), Buffer.from(digestOf(hash)));
}

export async function hashPassword(password: string): Promise<string> {
  if (password.length < SHORTEST_PASSWORD || Buffer.byteLength(password) > LONGEST_PASSWORD_BYTES) {
    throw new UserError(
      `a password needs ${SHORTEST_PASSWORD} characters, and at most ${LONGEST_PASSWORD_BYTES} bytes`,
    );
  }
  // The same hash, under the name by which every Apache knows it.
  return (await bcrypt.hash(password, BCRYPT_COST)).replace(/^\$2b/, '$2y');
}
