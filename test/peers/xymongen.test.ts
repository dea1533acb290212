import fs from 'node:fs';
import { expect, test } from 'vitest';
import { describeWithPeers, XYMON_BIN } from '../support/peers.js';
import { Site } from '../support/site.js';

/** Each is a page with one host: a group line, the host's tags, and its statuses. */
const cases = [
  ['', '', 'cpu red, disk yellow'],
  ['', '', 'cpu blue, disk clear'],
  ['', 'NOPROPRED:cpu', 'cpu red, disk yellow'],
  ['', 'NOPROPRED:cpu', 'cpu yellow'],
  ['', 'NOPROPRED:*', 'cpu red'],
  ['', 'NOPROPYELLOW:cpu', 'cpu red'],
  ['', 'NOPROPYELLOW:cpu', 'cpu yellow'],
  ['', '', 'site red'],
  ['', 'NOPROPRED:cpu', 'site red'],
  ['', 'NOPROPRED:+cpu', 'site red, cpu red'],
  ['', 'NOPROPRED:-site', 'site red'],
  ['', 'NOPROPACK:acked', 'acked red'],
  ['', '', 'acked red'],
  ['', 'nodisp', 'cpu red'],
  ['', 'nonongreen', 'cpu red'],
  ['', 'NOCOLUMNS:cpu', 'cpu red'],
  ['group-only disk G', '', 'cpu red, disk yellow'],
  ['group-except cpu G', '', 'cpu red, disk green'],
];
const hosts = `page all All\n${cases.map(([group, tags], n) => `subpage p${n} P\n${group}\n127.0.1.${n} h${n}x # ${tags}\n`).join('')}`;

async function pagesOf(kind) {
  const site = await Site.create({ kind, hosts });
  fs.symlinkSync(`${XYMON_BIN}/../web`, site.path('web'));
  await site.startDaemon();
  for (const [n, [, , statuses]] of cases.entries()) {
    for (const status of statuses.split(', ')) await site.send(`status h${n}x.${status}`);
  }
  for (const cookie of (await site.send('xymondboard test=acked fields=cookie')).match(/\d+/g))
    await site.send(`xymondack ${cookie} 60 x`);
  expect((await site.run('xymongen', ['--nopropred=site'])).code).toBe(0);
  const files = fs
    .readdirSync(site.path('www'), { recursive: true })
    .filter((name) => name.endsWith('.html') && name !== 'critical.html');
  return files.sort().map((name) => {
    const html = site.read(`www/${name}`);
    return [name, /<body class="(\w+)"/i.exec(html)[1], [...new Set(html.match(/(?<=HOST=)h\d+x/g))].join()].join(' ');
  });
}

describeWithPeers(['xymond', 'xymongen'], "beside Debian's xymongen", () => {
  test('the same files have the same colours and hosts', async () => {
    const [theirs, ours] = await Promise.all(['xymon', 'bigboard'].map(pagesOf));
    expect(ours).toEqual(theirs);
  });
});
