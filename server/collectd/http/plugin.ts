// The http_listener plugin, which takes what agents post with write_http.
import { resolve } from 'node:path';
import { formatDiagnostic } from '../../../lib/config/diagnostics.js';
import { errorText } from '../../../lib/process/errors.js';
import type { Address } from '../../../lib/protocol/address.js';
import { type CredentialFiles, readCredentials } from '../../../lib/tls/credentials.js';
import type { Section } from '../config/section.js';
import { AuthFile, readUsers } from '../network/auth-file.js';
import type { Globals, Start } from '../plugin.js';
import { listen } from './listener.js';
import { Requests } from './requests.js';

const FILE_OPTIONS = { users: 'AuthFile', cert: 'CertFile', key: 'KeyFile', ca: 'CAFile', crl: 'CRLFile' };

type Files = Partial<Record<keyof typeof FILE_OPTIONS, string>>;

/** Given for the whole plugin, or in a Listen block for that one. */
interface Options {
  readonly files: Files;
  readonly storesRates: boolean;
  /** A slip in the name of a file must not leave the port open to all. */
  readonly isUsable: boolean;
}

interface Listener {
  readonly address: Address;
  readonly authFile: string | undefined;
  readonly tls: CredentialFiles | undefined;
  readonly storesRates: boolean;
}

function readOptions(section: Section, { baseDir }: Globals, outer: Options): Options {
  const files = { ...outer.files };
  let { isUsable } = outer;
  for (const [role, key] of Object.entries(FILE_OPTIONS)) {
    const option = section.option(key);
    const name = option?.decodedText();
    if (name !== undefined) files[role as keyof Files] = resolve(baseDir, name);
    else if (option) isUsable = false;
  }
  return { files, isUsable, storesRates: section.option('StoreRates')?.flag() ?? outer.storesRates };
}

function readListener(block: Section, globals: Globals, outer: Options): Listener | undefined {
  const { files, storesRates, isUsable } = readOptions(block, globals, outer);
  const [host = '', port = '', ...more] = block.item.values.map(String);
  if (host === '' || !/^[1-9]\d*$/.test(port) || Number(port) > 65535 || more.length > 0)
    return block.refuse('an address and a port, like "192.0.2.7" "8985"');
  if (!isUsable) return block.complain('this port stays closed, since one of its files is not named properly');
  const { users: authFile, ...tls } = files;
  const hasTls = Object.keys(tls).length > 0;
  if (hasTls && !tls.cert) return block.complain('this port stays closed, since TLS needs a CertFile');
  try {
    if (hasTls) readCredentials(tls);
  } catch (error) {
    block.complain(errorText(error));
  }
  for (const each of authFile ? readUsers(authFile).diagnostics : []) block.complain(formatDiagnostic(each), 'warning');
  return { address: { host, port: Number(port) }, authFile, tls: hasTls ? tls : undefined, storesRates };
}

export default function readHttpListener(section: Section, globals: Globals): Start {
  const shared = readOptions(section, globals, { files: {}, storesRates: false, isUsable: true });
  const blocks = section.all('Listen');
  const listeners = blocks.flatMap((block) => readListener(block, globals, shared) ?? []);
  if (blocks.length === 0) section.complain('http_listener has no Listen line, so it opens no port');

  return async (bus) => {
    const tally = { taken: 0, askedForLogin: 0, bufferedBytes: 0 };
    const closers: (() => Promise<void>)[] = [];
    const close = async (): Promise<void> => {
      await Promise.all(closers.map((each) => each()));
    };
    const complain = (problem: string): void => bus.trouble('problems were found in an AuthFile', problem);
    try {
      for (const { address, authFile, tls, storesRates } of listeners) {
        const users = authFile === undefined ? undefined : new AuthFile(authFile, complain);
        const requests = new Requests({ bus, globals, agentSends: storesRates ? 'rates' : 'counts' }, users, tally);
        closers.push(await listen(address, tls, requests, bus));
      }
    } catch (error) {
      await close();
      throw error;
    }
    return {
      close,
      figures: () => ({ 'HTTP requests taken': tally.taken, 'HTTP logins asked for': tally.askedForLogin }),
    };
  };
}
