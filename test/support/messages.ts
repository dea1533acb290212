import fs from 'node:fs';
import path from 'node:path';

/** Tue Dec  1 00:00:00 2026 in UTC. */
export const START_SEC = 1_796_083_200;
let count = 0;

export const message = (marker, key, atSec, rest) =>
  `@@${marker}#${++count}/${key}|${atSec}.000000|127.0.0.1|${rest}\n@@\n`;

/** A drop or a rename, `at` seconds after the start. */
export const order = (marker, at, ...names) => message(marker, '*', START_SEC + at, names.join('|'));

export function change(host, column, at, color, old = 'none', more = {}) {
  const { text = `${color} text\n`, since = at, until = 0, reason = '', downtime = 0, client = 0, causes = '' } = more;
  const fields = ['', host, column, 0, color, old, START_SEC + since, until, reason, downtime, client, causes];
  return message(
    'stachg',
    host,
    START_SEC + at,
    `${fields.join('|')}\nstatus ${host.replaceAll('.', ',')}.${column} ${text}`,
  );
}

/** Each file under a folder of the site, with its bytes. The event record is left out. */
export function filesIn(site, folder) {
  const root = site.path(folder);
  const names = fs.existsSync(root) ? fs.readdirSync(root, { recursive: true }) : [];
  const plain = names.filter((name) => fs.statSync(path.join(root, name)).isFile() && !name.includes('history.db'));
  return Object.fromEntries(plain.sort().map((name) => [name, site.read(path.join(folder, name))]));
}
