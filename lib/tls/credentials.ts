// Importing this loads node:tls, so the daemon and the sender do it only when TLS is asked for.
import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createSecureContext } from 'node:tls';
import { ConfigWatcher } from '../config/watch.js';
import { errorText, UserError } from '../process/errors.js';
import { log } from '../process/log.js';

/** Paths of PEM files, where an empty one is none. Without `key`, `cert` holds both. */
export type CredentialFiles = Readonly<Partial<Record<'cert' | 'key' | 'ca' | 'crl', string>>>;

export interface Credentials {
  readonly cert?: Buffer;
  readonly key?: Buffer;
  readonly ca?: Buffer;
  readonly crl?: string[];
}

function checked(what: string, read: () => Credentials): Credentials {
  try {
    const credentials = read();
    createSecureContext(credentials);
    return credentials;
  } catch (error) {
    throw new UserError(`cannot use ${what}: ${errorText(error)}`);
  }
}

function readIdentity(cert: string, key: string): Credentials {
  if (!cert) throw new UserError(`the key ${key} needs its certificate`);
  return checked(`the certificate ${cert} with the key ${key}`, () => ({
    cert: readFileSync(cert),
    key: readFileSync(key),
  }));
}

function readAuthority(path: string): Credentials {
  const ca = readFileSync(path);
  // Node would take any file, and then trust nobody.
  new X509Certificate(ca);
  return { ca };
}

function readRevocations(path: string): Credentials {
  // Node reads only the first list of a text.
  const crl = readFileSync(path, 'latin1').match(/-----BEGIN X509 CRL-----[^-]+-----END X509 CRL-----/g);
  if (!crl) throw new Error('it holds no list in PEM form');
  return { crl };
}

export function readCredentials({ cert = '', key = '', ca, crl }: CredentialFiles): Credentials {
  return {
    ...(cert || key ? readIdentity(cert, key || cert) : {}),
    ...(ca ? checked(`the authority ${ca}`, () => readAuthority(ca)) : {}),
    ...(crl ? checked(`the revocation list ${crl}`, () => readRevocations(crl)) : {}),
  };
}

/** Renewed files are taken up without a restart. Until they all fit again, the old ones stay. */
export function followRenewals(files: CredentialFiles, use: (credentials: Credentials) => void): ConfigWatcher {
  const watcher = new ConfigWatcher(() => {
    try {
      use(readCredentials(files));
      log.info('took up the renewed certificates');
    } catch (error) {
      log.warn(errorText(error));
    }
  });
  watcher.watch(Object.values(files).filter(Boolean));
  return watcher;
}
