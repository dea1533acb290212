import { expect, test } from 'vitest';
import { ROUTES } from '../../web/http/routes.js';
import { until } from '../support/site.js';
import { webSite } from '../support/web.js';

const hosts = `127.0.0.2 secretfront
page shop Shop
127.0.0.3 till
subpage back Back
127.0.0.4 stock
page secretpage Secretpage
127.0.0.5 secrethost # NK:cpu CLIENT:shop
`;
const groups = 'root: boss\nShop: clerk\nshop/back: packer\ntill: cashier\ndisk: storage\n';
const users = ['boss', 'clerk', 'packer', 'cashier', 'storage', 'stranger'];

async function groupedSite() {
  const site = await webSite({
    hosts,
    users,
    groups,
    files: { 'www/notes/secrethost.html': 'secret', 'www/notes/till.html': 'x' },
  });
  const statuses = ['secretfront', 'till', 'stock', 'secrethost'].flatMap((host) =>
    ['cpu', 'disk', 'sslcert'].map((test) => `status ${host}.${test} red ${host}`),
  );
  await site.send(`combo\n${statuses.join('\n\n')}`);
  for (const message of [
    'client secrethost.linux\n[df]\nsecret',
    'status secretghost.cpu red',
    'summary summary.secret.all red x',
    'disable secretfront.sslcert 60 secret',
    'schedule 9999999999 disable secrethost.cpu 5 secret',
  ])
    await site.send(message);
  await site.run('xymongen', ['--rss', '--wml']);
  await until(async () => (await site.html('acknowledgements.sh', { as: 'boss' })).includes('secretfront'));
  return site;
}

test('a group gives a page with those below it, a host, or a column', async () => {
  const site = await groupedSite();
  const seen = async (path, as) =>
    [...new Set((await site.html(path, { as })).match(/(?<=HOST=)\w+&amp;SERVICE=(?:cpu|disk)/g))]
      .map((each) => each.replace('&amp;SERVICE=', '.'))
      .sort()
      .join(' ');
  for (const path of [
    '/xymon/nongreen.html',
    'problems',
    'eventlog.sh',
    '/xymon/nongreen.rss',
    '/xymon/red.html?at=4000000000',
  ]) {
    const found = [];
    for (const as of users.slice(1)) found.push(await seen(path, as));
    expect([path, ...found]).toEqual([
      path,
      'stock.cpu stock.disk till.cpu till.disk',
      'stock.cpu stock.disk',
      'till.cpu till.disk',
      'secretfront.disk secrethost.disk stock.disk till.disk',
      '',
    ]);
  }
  const act = async (as, target) =>
    (await site.ask('/xymon-seccgi/act', { as, form: { action: 'disable', target } })).status;
  expect([await act('packer', 'till|cpu'), await act('storage', 'till|*'), await act('storage', 'till|disk')]).toEqual([
    403, 403, 303,
  ]);
  expect((await site.ask('/xymon-seccgi/act', { as: 'clerk', form: { canceljob: 1 } })).status).toBe(403);
  expect((await site.ask('/xymon/notes/till.html', { as: 'clerk' })).headers.get('content-security-policy')).toMatch(
    /^sandbox/,
  );
});

test('no address shows a limited user, or a guest, what is not theirs', async () => {
  const site = await groupedSite();
  const queries = [
    ...[
      '',
      'host=.',
      'at=4000000000',
      'HOST=secrethost&SERVICE=cpu&at=4000000000',
      'HOSTSVC=secrethost.info',
      'CLIENT=secrethost',
      'HISTFILE=secrethost.cpu',
    ],
    ...[
      'host=secrethost&service=la',
      'COUNTTYPE=duration',
      'page=secretpage',
      'FORMAT=XML',
      'DoCSV=1',
      'sort=ip&XMH_HOSTNAME=on',
      'hostname=secrethost&testname=la&DoReport=1',
    ],
  ];
  const files = [
    '',
    'nongreen.html',
    'critical.html',
    'xymon.rss',
    'secretpage/',
    'secretpage/secretpage.rss',
    'pulse.json',
    'wml/nongreen.wml',
    'notes/secrethost.html',
    'notes/till/../secrethost.html',
    'help/..%2Fxymon.html',
    'xymon.html/',
    '/xymon.html',
    '.options.json',
  ];
  const prefixes = { CGIBINURL: '/xymon-cgi/', SECURECGIBINURL: '/xymon-seccgi/' };
  const paths = [
    ...ROUTES.filter(({ get, under }) => get && prefixes[under]).flatMap(({ under, names }) =>
      queries.map((query) => `${prefixes[under]}${names[0]}?${query}`),
    ),
    ...files.flatMap((file) => [`/xymon/${file}`, `/xymon/${file}?at=4000000000`]),
  ];
  const telling = async (as) => {
    const found = [];
    for (const path of paths) {
      const reply = await site.ask(path, { as });
      // A page may repeat the address that was asked for.
      const asked = path.includes('secret') ? /secrethost|secretpage/g : /$^/;
      const text = await reply.text();
      if (reply.status >= 500 || /secret/i.test(text.replace(asked, ''))) found.push(path);
    }
    return found;
  };
  expect(await telling('clerk')).toEqual([]);
  expect(await telling(undefined)).toEqual([]);
  expect((await telling('boss')).length).toBeGreaterThan(100);
  for (const path of [
    'svcstatus.sh?HOST=secrethost&SERVICE=cpu',
    'svcstatus.sh?HOST=nobody&SERVICE=cpu',
    'svcstatus.sh?CLIENT=shop',
    'problems?page=nothing',
    'history.sh?HISTFILE=secrethost.cpu',
    'historylog.sh?HOSTSVC=secrethost.cpu&at=4000000000',
    'showgraph.sh?host=till,secrethost&service=la',
    '/xymon/secretpage/',
  ])
    expect([path, (await site.ask(path, { as: 'clerk' })).status]).toEqual([path, 403]);
});
