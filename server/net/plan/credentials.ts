import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { contentOf } from '../../../lib/config/encoding.js';
import { siteEtc } from '../../../lib/config/settings.js';
import { errorText } from '../../../lib/process/errors.js';
import { log } from '../../../lib/process/log.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { WebAddress } from './web-address.js';

function firstOf(...paths: string[]): Bytes {
  const path = paths.find((each) => existsSync(each));
  try {
    return path === undefined ? '' : contentOf(readFileSync(path));
  } catch (error) {
    log.warn(`cannot read ${path ?? ''}: ${errorText(error)}`);
    return '';
  }
}

/** A `default` entry is passed over, since its password would go to every site. */
function parseNetrc(text: Bytes): Map<string, Bytes> {
  const words = [...text.replace(/^[ \t]*#.*/gm, '').matchAll(/"([^"\n]*)"|[^ \t\r\n]+/g)].map(
    ([word, quoted]) => quoted ?? word,
  );
  const entries: Record<string, Bytes | undefined>[] = [];
  for (let word; (word = words.shift()) !== undefined;) {
    if (word === 'machine' || word === 'default') entries.unshift({});
    if (entries[0] && word !== 'default') entries[0][word] = words.shift();
  }
  return new Map(
    entries.flatMap(({ machine, login, password = '' }) =>
      machine && login ? [[machine.toLowerCase(), `${login}:${password}`]] : [],
    ),
  );
}

/** etc/netrc and etc/cookies. */
export class Credentials {
  private readonly logins = parseNetrc(
    firstOf(join(siteEtc(), 'netrc'), ...(process.env.HOME ? [join(process.env.HOME, '.netrc')] : [])),
  );
  private readonly cookies = firstOf(join(siteEtc(), 'cookies'))
    .split(/\r\n?|\n/)
    .map((line) => line.replace(/^#HttpOnly_/, '').split('\t'))
    .filter((fields) => fields.length >= 6 && !fields[0]?.startsWith('#'));

  loginFor({ login, host }: WebAddress): Bytes | undefined {
    return login ?? this.logins.get(host);
  }

  cookiesFor({ host, path, tls }: WebAddress, nowSec: number): Bytes {
    const fitting = this.cookies.flatMap(
      ([written = '', hasSubdomains, start = '', isSecure, end, name = '', value = '']) => {
        const domain = written.replace(/^\./, '').toLowerCase();
        const isForHost = host === domain || (hasSubdomains === 'TRUE' && host.endsWith(`.${domain}`));
        const isValid = (Number(end) || Infinity) > nowSec && (isSecure !== 'TRUE' || tls !== undefined);
        return isForHost && isValid && path.startsWith(start) ? `${name}=${value}` : [];
      },
    );
    return fitting.join('; ');
  }
}
