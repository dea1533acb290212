import fs from 'node:fs';
import { expect, test } from 'vitest';
import { Site } from '../support/site.js';
import { webSite } from '../support/web.js';

const cells = (html) =>
  [...html.matchAll(/HOST=(\w+)&amp;SERVICE=\w+" title="(\w+:[a-z:]*[a-z])/g)]
    .map((found) => found.slice(1).join('.'))
    .join(' ');
const combo = (...statuses) => `combo\n${statuses.map((status) => `status ${status}`).join('\n\n')}`;

async function siteWith(hosts, statuses, options = {}) {
  const site = await webSite({ hosts, keepsHistory: false, ...options });
  await site.send(combo(...statuses));
  return site;
}

test('compact columns, the order of group-only, subparents and hidden hosts', async () => {
  const hosts = `page a A\nsubpage b B\nsubparent b c C\ngroup-only ssh|net|cpu G\n127.0.0.2 web # COMPACT:net=http|conn\n127.0.0.3 gone # nodisp\n`;
  const site = await siteWith(hosts, [
    'web.cpu green',
    'web.ssh green',
    'web.http red down',
    'web.conn green',
    'web.disk yellow',
    'gone.cpu red',
  ]);
  expect(cells(await site.html('/xymon/a/b/c/'))).toBe('web.ssh:green web.net:red web.cpu:green');
  expect(cells(await site.html('nongreen.sh'))).toBe('web.disk:yellow web.http:red');
  expect(await site.html('svcstatus.sh?HOST=web&SERVICE=net')).toMatch(
    /<body class="red".*"web\|conn".*"web\|http".*down/s,
  );
  expect((await site.ask('findhost.sh?host=WE&jump=on')).headers.get('location')).toBe('/xymon/a/b/c/c.html#web');
  expect(await (await site.ask('findhost.sh?host=[.]0[.]&format=json')).json()).toMatchObject([
    { name: 'web', color: 'red' },
  ]);
  expect(await site.html('findhost.sh?host=WE&case_sensitive=on')).toContain('No host has');
  await site.run('xymongen', ['--sort-group-only-items', '--ignorecolumns=ssh']);
  for (const html of [await site.html('/xymon/a/b/c/'), site.read('www/a/b/c/c.html')])
    expect(cells(html)).toBe('web.cpu:green web.net:red');
});

test('an alternate set of pages is generated, and served live', async () => {
  const hosts =
    'ospage unix Unix\nossubpage linux Linux\nosgroup One\nosgroup Two\n127.0.0.2 web # OS:linux,2\n127.0.0.3 db # OS:*\n127.0.0.4 other\n127.0.0.5 lost # OS:vms\n';
  const site = await siteWith(hosts, ['web.cpu green', 'db.cpu green', 'other.cpu red']);
  site.env.XYMONWEB = '/xymon/os';
  expect((await site.run('xymongen', ['--pageset=os', site.path('www/os')])).err).toContain(
    'hosts.cfg:8: expected a page and group of the set os',
  );
  expect(site.read('www/os/xymon.html')).toMatch(/<body class="green".*href="\/xymon\/os\/unix\/unix.html".*HOST=db/s);
  await site.send('status web.cpu yellow');
  await expect
    .poll(() => site.html('/xymon/os/unix/linux/'))
    .toMatch(/<body class="yellow".*href="\/xymon\/os\/unix\/unix.html".*Two.*cpu:yellow/s);
  expect(cells(await site.html('/xymon/os/nongreen.html'))).toBe('web.cpu:yellow');
});

test('the options for the grid of problems choose its cells', async () => {
  const site = await Site.create({ hosts: '127.0.0.2 a # dialup\n127.0.0.3 b\n' });
  await site.startDaemon();
  await site.send(`${combo('a.cpu red', 'a.disk yellow', 'a.ssh green')}\n\nstatus+0 b.old green`);
  await expect.poll(() => site.send('query b.old')).toMatch(/^purple/);
  for (const [options, want] of [
    [[], 'a.cpu:red a.disk:yellow b.old:purple'],
    [['--nongreen-colors=yellow', '--includecolumns=ssh'], 'a.disk:yellow a.ssh:green'],
    [['--nongreen-ignorecolumns=cpu', '--nongreen-ignorepurples'], 'a.disk:yellow'],
    [['--nongreen-ignoredialups'], 'b.old:purple'],
  ]) {
    await site.run('xymongen', options);
    expect.soft(cells(site.read('www/nongreen.html')), options.join(' ')).toBe(want);
  }
});

test('hosts that look alike keep their own links, and their own say in the colour of the page', async () => {
  const site = await Site.create({ hosts: '127.0.0.2 a\n127.0.0.3 b\n127.0.0.4 c # NOPROPRED:cpu\n127.0.0.5 d\n' });
  await site.startDaemon();
  await site.send(combo('a.cpu green', 'b.cpu green', 'c.cpu red', 'd.cpu red'));
  await site.run('xymongen');
  expect(cells(site.read('www/xymon.html'))).toBe('a.cpu:green b.cpu:green c.cpu:red:nopropagate d.cpu:red');
});

test('the options for links, comments, empty groups and recent logs do their jobs', async () => {
  const hosts =
    '127.0.0.2 web # COMMENT:remark\n127.0.0.3 db # DOC:https://example.com/%s\n127.0.0.5 bad # DOC:javascript:x()\ngroup Idle\n127.0.0.4 quiet\npage a A\n';
  const site = await siteWith(hosts, ['web.cpu red', 'web.msgs red', 'db.cpu green'], {
    keepsHistory: true,
    files: { 'www/notes/web.html': 'x', 'www/notes/a.txt': 'y' },
  });
  const docs = (html) => [...html.matchAll(/class="doc" href="([^>]+)/g)].map(([, rest]) => rest);
  const plain = await site.html('/xymon/');
  expect(docs(plain)).toEqual(['/xymon/notes/web.html"', 'https://example.com/db"']);
  expect(plain).toMatch(/class="tiles".*<small>remark.*Idle/s);
  expect(await site.html('/xymon/a/')).toContain('href="/xymon/notes/a.txt"');
  await expect.poll(() => site.html('/xymon/nongreen.html')).toMatch(/Recent events.*web\.msgs/s);
  await site.run('xymongen', [
    '--docurl=/wiki?h=%s',
    '--doc-window',
    '--tooltips=main',
    '--pages-last',
    '--no-showemptygroups',
    '--eventignore=msgs',
    '--max-eventcount=1',
  ]);
  const changed = await site.html('/xymon/');
  expect(docs(changed)).toEqual(['/wiki?h=web" target="_blank"', 'https://example.com/db" target="_blank"']);
  expect(changed).toMatch(/title="remark".*class="tiles"/s);
  expect(changed).not.toContain('Idle');
  expect((await site.html('/xymon/nongreen.html')).match(/HISTFILE=\w+\.\w+/g)).toEqual(
    Array(2).fill('HISTFILE=db.cpu'),
  );
  await site.run('xymongen', ['--no-eventlog']);
  expect(await site.html('/xymon/nongreen.html')).not.toContain('Recent events');
  expect((await site.run('xymongen', ['--rsslimit=pink'])).err).toContain('--rsslimit takes a colour');
});

test('feeds, cards and critical.html tell of the trouble, and cards go with it', async () => {
  const hosts =
    'page a A\n127.0.0.2 web # NK:cpu,conn,disk WML:cpu\n127.0.0.3 db # NK:cpu NKTIME=7:0000:0001,W:2500:2600\n';
  const site = await siteWith(
    hosts,
    ['web.cpu red a<b & \x01c', 'web.conn yellow', 'web.disk yellow', 'web.msgs red'],
    { env: { XYMONWEBHOST: 'https://example.com' } },
  );
  await site.run('xymongen', ['--rss', '--wml', '--rssversion=2.0', '--report']);
  expect(site.read('www/a/a.rss')).toContain(
    '<title>web (cpu)</title>\n<link>https://example.com/xymon-cgi/svcstatus.sh?HOST=web&amp;SERVICE=cpu</link>\n<description>red a&amp;lt;b &amp;amp; c</description>\n<guid',
  );
  expect(await site.html('/xymon/a/a.rss')).toBe(site.read('www/a/a.rss'));
  expect(cells(site.read('www/critical.html'))).toBe('web.cpu:red web.disk:yellow');
  expect(fs.readdirSync(site.path('www/wml'))).toEqual(['index.wml', 'nongreen.wml', 'web.cpu.wml', 'web.wml']);
  await site.send('status web.cpu green');
  await site.run('xymongen', [
    '--rss',
    '--wml',
    '--rssversion=1.0',
    '--rsslimit=yellow',
    '--rssextension=.rdf',
    '--critical-reds-only',
  ]);
  expect(site.read('www/nongreen.rdf').match(/<item rdf/g)).toHaveLength(3);
  expect([fs.readdirSync(site.path('www/wml')), cells(site.read('www/critical.html'))]).toEqual([
    ['index.wml', 'nongreen.wml'],
    '',
  ]);
  await site.send('status db.cpu red');
  await site.run('xymongen', ['--no-pages']);
  expect([
    site.read('www/a/a.html').includes('HOST=db&amp;SERVICE=cpu'),
    site.read('www/red.html').includes('HOST=db'),
  ]).toEqual([false, true]);
});

test("summaries go to another server when a page's colour changes, and show there", async () => {
  const upstream = await webSite({ hosts: '127.0.0.9 hq\n', keepsHistory: false });
  const lines = Object.entries({
    all: '',
    a: 'a/a.html',
    b: 'a/b/',
    trouble: 'nongreen.html',
    red: 'red.html',
    lost: 'c/d/',
  });
  const summaries = lines.map(
    ([name, path]) => `summary east.${name} 127.0.0.1:${upstream.port} http://east.example.com/xymon/${path}\n`,
  );
  const site = await Site.create({
    hosts: `${summaries.join('')}127.0.0.1 monitor\npage a A\n127.0.0.2 web\nsubpage b B\n`,
  });
  await site.startDaemon();
  const worker = site.spawn('xymond_channel', '--channel=board', 'xymongen', '--report');
  const colors = async () =>
    (await upstream.send('xymondboard fields=testname,color')).trim().split('\n').sort().join(' ');
  await expect.poll(colors).toBe('east.all|green east.a|green east.b|green east.red|green east.trouble|green');
  await site.send('status web.cpu yellow');
  await expect.poll(colors).toBe('east.all|yellow east.a|yellow east.b|green east.red|green east.trouble|yellow');
  expect(worker.err).toContain('c/d/ names no page');
  expect(await site.send('xymondlog monitor.xymongen')).toMatch(/Hosts: 2\nPages: 3\n.*TIME TOTAL \d/s);
  await expect.poll(() => upstream.html('/xymon/')).toMatch(/Other servers.*tile yellow"><strong>east/s);
  expect(await upstream.html('svcstatus.sh?HOST=summary&SERVICE=east.b')).toContain(
    'href="http://east.example.com/xymon/a/b/"',
  );
});

test('the problem list has the worst first, with reasons, filters and pages', async () => {
  const many = Array.from({ length: 205 }, (_, n) => `db.t${n} yellow`);
  const site = await siteWith('127.0.0.2 web\n127.0.0.4 hidden # nonongreen\npage a A\n127.0.0.3 db\n', [
    'web.cpu red',
    'web.disk red x\n&red /var <full>',
    'hidden.cpu red',
    ...many,
  ]);
  await site.send(`xymondack ${(await site.send('xymondlog web.cpu fields=cookie')).split('\n')[0]} 60 later`);
  const rows = async (query) =>
    [...(await site.html(`problems?${query}`)).matchAll(/<tr id="([^"]+)"/g)].map(([, id]) => id);
  expect(await site.html('problems')).toMatch(/<tbody>\n<tr id="web\|disk".*\/var &lt;full&gt;.*1 to 200 of 207/s);
  expect([
    (await rows('from=200')).at(-1),
    await rows('show=red'),
    await rows('q=VAR+web'),
    await rows('page=a&show=red'),
  ]).toEqual(['web|cpu', ['web|disk', 'web|cpu'], ['web|disk'], []]);
  expect(await rows('page=/&q=hidden')).toEqual(['hidden|cpu']);
  expect(await site.html('problems?q=nothing')).toContain('<body class="red"');
});

test("a host's page says who is alerted and when, and gives no secret away", async () => {
  const rules = `HOST=web SERVICE=msgs\n IGNORE\nHOST=web\n MAIL ops@example.com COLOR=red DURATION>10 TIME=W:0800:1700 REPEAT=2h RECOVERED\nGROUP=dba\n SLACK https://chat.example.com/secret\n`;
  const site = await siteWith('127.0.0.2 web\n', ['web.cpu green', 'web.disk green', 'web.msgs green'], {
    files: { 'etc/alerts.cfg': rules },
  });
  await site.send('status/group:dba web.procs red');
  await site.send('status ghost.cpu red');
  const html = await site.html('svcstatus.sh?HOST=web&SERVICE=info');
  const rows = html
    .split('Who is alerted')[1]
    .split('<tr>')
    .slice(2)
    .map((row) =>
      row
        .replace(/<span[^>]*label="(\w+)">/g, '$1 ')
        .replace(/(?:<[^>]*>|\s)+/g, ' ')
        .trim(),
    );
  const ops = 'ops@example.com red after 10 min, during W:0800:1700 every 2 h told of recovery';
  expect(rows).toEqual([
    `cpu, disk ${ops}`,
    'msgs IGNORE red yellow purple then nobody below is told',
    `procs ${ops}`,
    expect.stringMatching(/^slack:chat.example.com\/\w{4} red yellow purple at once every 30 min/),
  ]);
  expect(await site.html('ghostlist.sh')).toMatch(/ghost<\/th>.*127.0.0.1/);
});
