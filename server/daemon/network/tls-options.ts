import { setting } from '../../../lib/config/settings.js';
import { UserError } from '../../../lib/process/errors.js';
import { type Address, parseAddress } from '../../../lib/protocol/address.js';
import { TLS_PORT } from '../../../lib/protocol/recipient.js';
import type { CredentialFiles } from '../../../lib/tls/credentials.js';

export type TlsFlags = Readonly<Partial<Record<`tls-${'listen' | 'cert' | 'key' | 'ca' | 'crl' | 'clients'}`, string>>>;

export interface TlsOptions {
  readonly address: Address;
  readonly files: CredentialFiles;
  readonly needsCertificate: boolean;
}

/** Nothing, where no TLS listener is asked for. */
export function readTlsOptions(flags: TlsFlags): TlsOptions | undefined {
  const listen = flags['tls-listen'] ?? setting('BIGBOARD_TLS_LISTEN');
  const clients = flags['tls-clients'] ?? setting('BIGBOARD_TLS_CLIENTS');
  const files = {
    cert: flags['tls-cert'] ?? setting('BIGBOARD_TLS_CERT'),
    key: flags['tls-key'] ?? setting('BIGBOARD_TLS_KEY'),
    ca: flags['tls-ca'] ?? setting('BIGBOARD_TLS_CA'),
    crl: flags['tls-crl'] ?? setting('BIGBOARD_TLS_CRL'),
  };
  if (!listen) {
    if (!Object.keys(flags).some((name) => name.startsWith('tls-') && name !== 'tls-listen')) return undefined;
    throw new UserError('the other --tls options need --tls-listen, or BIGBOARD_TLS_LISTEN');
  }
  if (!files.cert) throw new UserError('a TLS listener needs --tls-cert, or BIGBOARD_TLS_CERT');
  if (!['', 'required', 'optional'].includes(clients)) {
    throw new UserError(`--tls-clients takes required or optional, but found "${clients}"`);
  }
  if ((clients || files.crl) && !files.ca) {
    throw new UserError('--tls-clients and --tls-crl need --tls-ca, or BIGBOARD_TLS_CA');
  }
  const address = parseAddress(listen, { host: '0.0.0.0', port: TLS_PORT });
  return { address, files, needsCertificate: files.ca !== '' && clients !== 'optional' };
}
