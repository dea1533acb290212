import { constants } from 'node:crypto';
import {
  checkServerIdentity,
  createSecureContext,
  type SecureContext,
  type SecureVersion,
  type TLSSocket,
} from 'node:tls';

export interface TlsChoices {
  readonly version?: SecureVersion | undefined;
  readonly strength?: 'medium' | 'high' | undefined;
  readonly client?: { readonly pem: string; readonly passphrase: string | undefined } | undefined;
  readonly authority?: Buffer | undefined;
}

export interface Certificate {
  readonly subject: string;
  readonly issuer: string;
  readonly startMs: number;
  readonly endMs: number;
  readonly keyBits: number;
  /** A short key on a curve is as good as a long one of RSA. */
  readonly isOnCurve: boolean;
  readonly signature: string;
  readonly cipher: string;
  readonly cipherBits: number;
  readonly chainFault: string | undefined;
  readonly nameFault: string | undefined;
}

const CIPHERS = {
  any: 'TLS_AES_256_GCM_SHA384:TLS_CHACHA20_POLY1305_SHA256:TLS_AES_128_GCM_SHA256:ALL',
  medium: 'TLS_AES_128_GCM_SHA256:AES128:CAMELLIA128',
  high: 'TLS_AES_256_GCM_SHA384:TLS_CHACHA20_POLY1305_SHA256:AES256:CHACHA20',
};
/** By the hex of their object identifiers. */
const SIGNATURES = {
  '2a864886f70d01010b': 'sha256WithRSAEncryption',
  '2a864886f70d01010c': 'sha384WithRSAEncryption',
  '2a864886f70d01010d': 'sha512WithRSAEncryption',
  '2a864886f70d010105': 'sha1WithRSAEncryption',
  '2a864886f70d010104': 'md5WithRSAEncryption',
  '2a864886f70d01010a': 'rsassaPss',
  '2a8648ce3d040302': 'ecdsa-with-SHA256',
  '2a8648ce3d040303': 'ecdsa-with-SHA384',
  '2a8648ce3d040304': 'ecdsa-with-SHA512',
  '06032b6570': 'ED25519',
};

const contexts = new Map<string, SecureContext>();

/** It takes whatever the server offers: old devices must be watched too. */
export function secureContextFor({ version, strength, client, authority }: TlsChoices): SecureContext {
  const key = [version, strength, client?.pem, authority].join('|');
  const context =
    contexts.get(key) ??
    createSecureContext({
      minVersion: version ?? 'TLSv1',
      maxVersion: version,
      ciphers: `${CIPHERS[strength ?? 'any']}:!aNULL:!PSK:!SRP:@SECLEVEL=0`,
      secureOptions: constants.SSL_OP_LEGACY_SERVER_CONNECT,
      cert: client?.pem,
      key: client?.pem,
      passphrase: client?.passphrase,
      ca: authority,
    });
  contexts.set(key, context);
  return context;
}

export function cipherBits(name: string): number {
  if (/CHACHA20|(?:AES|CAMELLIA|ARIA)[-_]?256/i.test(name)) return 256;
  return /DES/i.test(name) ? 112 : 128;
}

const oneLine = (parts: object | undefined): string =>
  Object.entries(parts ?? {})
    .flatMap(([key, values]) => [values].flat().map((value) => `/${key}=${String(value)}`))
    .join('');

export function certificateOf(socket: TLSSocket, name: string): Certificate | undefined {
  const found = socket.getPeerCertificate();
  if (!('raw' in (found as object))) return undefined;
  // The algorithm follows the serial number.
  const start = found.raw.toString('hex', 0, 80);
  const cipher = socket.getCipher().name;
  const isForName = checkServerIdentity(name, found) === undefined;
  return {
    subject: oneLine(found.subject),
    issuer: oneLine(found.issuer),
    startMs: Date.parse(found.valid_from),
    endMs: Date.parse(found.valid_to),
    keyBits: found.bits ?? 0,
    isOnCurve: found.modulus === undefined,
    signature: Object.entries(SIGNATURES).find(([id]) => start.includes(id))?.[1] ?? 'unknown',
    cipher,
    cipherBits: cipherBits(cipher),
    chainFault: socket.authorized ? undefined : String(socket.authorizationError),
    nameFault: isForName ? undefined : `is not for ${name}, but for ${found.subjectaltname ?? oneLine(found.subject)}`,
  };
}
