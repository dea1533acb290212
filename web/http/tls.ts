import { readFileSync } from 'node:fs';
import { createSecureContext } from 'node:tls';
import { setting } from '../../lib/config/settings.js';
import { ConfigWatcher } from '../../lib/config/watch.js';
import { errorText, UserError } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';

export interface Credentials {
  readonly cert: Buffer;
  readonly key: Buffer;
}

/** One file may hold both. */
const paths = (): [cert: string, key: string] => [
  setting('BIGBOARD_WEB_CERT'),
  setting('BIGBOARD_WEB_KEY') || setting('BIGBOARD_WEB_CERT'),
];

/** Nothing, where the site serves plain HTTP. */
export function readCredentials(): Credentials | undefined {
  const [certPath, keyPath] = paths();
  if (!keyPath) return undefined;
  try {
    if (!certPath) throw new Error('BIGBOARD_WEB_CERT is not set');
    const credentials = { cert: readFileSync(certPath), key: readFileSync(keyPath) };
    createSecureContext(credentials);
    return credentials;
  } catch (error) {
    throw new UserError(`cannot use the certificate ${certPath} with the key ${keyPath}: ${errorText(error)}`);
  }
}

/** A renewed certificate is taken up without a restart. Until both files fit again, the old one stays. */
export function followRenewals(use: (credentials: Credentials) => void): ConfigWatcher {
  const watcher = new ConfigWatcher(() => {
    try {
      const credentials = readCredentials();
      if (credentials) use(credentials);
    } catch (error) {
      log.warn(errorText(error));
    }
  });
  watcher.watch(paths());
  return watcher;
}
