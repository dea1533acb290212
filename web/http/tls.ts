import { setting } from '../../lib/config/settings.js';
import { UserError } from '../../lib/process/errors.js';
import type { CredentialFiles } from '../../lib/tls/credentials.js';

/** Nothing, where the site serves plain HTTP. */
export function webCertificate(): CredentialFiles | undefined {
  const [cert, key] = [setting('BIGBOARD_WEB_CERT'), setting('BIGBOARD_WEB_KEY')];
  if (key && !cert) throw new UserError(`cannot use the key ${key}: BIGBOARD_WEB_CERT is not set`);
  return cert ? { cert, key } : undefined;
}
