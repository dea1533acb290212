import { setting } from '../lib/config/settings.js';
import { UserError } from '../lib/process/errors.js';
import type { CredentialFiles } from '../lib/tls/credentials.js';
import type { Options, Values } from './command.js';

export const TLS_OPTIONS = {
  'tls-ca': { type: 'string', describe: 'The authority behind a tls:// server (default: $BIGBOARD_SEND_CA)' },
  'tls-cert': { type: 'string', describe: 'The certificate to show it (default: $BIGBOARD_SEND_CERT)' },
  'tls-key': { type: 'string', describe: 'Its key, if that is in another file (default: $BIGBOARD_SEND_KEY)' },
} as const satisfies Options;

export function credentialFiles(flags: Values<typeof TLS_OPTIONS>, recipients: readonly string[]): CredentialFiles {
  const { 'tls-ca': ca, 'tls-cert': cert, 'tls-key': key } = flags;
  if ((ca ?? cert ?? key) !== undefined && !recipients.some((each) => /^(?:tls|https):\/\//.test(each))) {
    throw new UserError('the --tls options need a server written as tls://HOST; nothing was sent in the clear');
  }
  return {
    ca: ca ?? setting('BIGBOARD_SEND_CA'),
    cert: cert ?? setting('BIGBOARD_SEND_CERT'),
    key: key ?? (cert === undefined ? setting('BIGBOARD_SEND_KEY') : ''),
  };
}
