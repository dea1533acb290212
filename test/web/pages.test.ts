import fs from 'node:fs';
import { expect, test } from 'vitest';
import { freePort } from '../support/ports.js';
import { Site, until } from '../support/site.js';

const hosts = `page a Alpha
title Heading
group-sorted <i>Group</i>
127.0.0.3 zed # NAME:"Z & Co" COMMENT:remark http://user:secret@127.0.0.1/ post=in;http://127.0.0.1/;pw=secret;ok
127.0.0.2 küche
vpage b Beta
127.0.0.4 db # NOPROPPURPLE:old
`;

async function running() {
  const site = await Site.create({ hosts });
  await site.startDaemon();
  await site.send('combo\nstatus zed.cpu green\n\nstatus db.cpu green');
  const url = `http://127.0.0.1:${await freePort()}`;
  site.spawn('xymond_channel', '--channel=board', 'xymongen');
  site.spawn('web', `--listen=${url.slice(7)}`);
  await until(async () => (await fetch(`${url}/xymon/pulse.json`)).ok);
  const status = (query) => fetch(`${url}/xymon-cgi/svcstatus.sh?${query}`);
  return { site, status };
}

test('the worker lays out the pages, rewrites only those that change, and removes those that go', async () => {
  const { site } = await running();
  expect(site.read('www/a/index.html')).toMatch(/Heading.*<i>Group<\/i>.*id="k\xc3\xbcche".*Z &amp; Co.*remark/s);
  expect(site.read('www/b/b.html')).toMatch(/scope="col" id="db">.*scope="row"><a [^>]*>cpu</s);
  const untouched = fs.statSync(site.path('www/b/b.html')).ino;
  await site.send('status zed.cpu red');
  await expect.poll(() => site.read('www/nongreen.html')).toContain('cpu:red');
  expect(site.read('www/xymon.html')).toContain('<body class="red"');
  expect(fs.statSync(site.path('www/b/b.html')).ino).toBe(untouched);
  await site.send('status+0 db.old green');
  await expect.poll(() => site.read('www/b/b.html')).toMatch(/<body class="green".*old:purple:nopropagate/s);
  site.write('etc/hosts.cfg', '127.0.0.3 zed');
  await until(() => !fs.existsSync(site.path('www/b/b.html')));
});

test('a status page keeps harmless markup and nothing active, and bad requests get their codes', async () => {
  const { site, status } = await running();
  await site.send(
    'status zed.cpu red hot\n&red <b>x</b> <defunct> </pre><script>a()</script><a href="javascript:a()" onclick=a()>l</a> caf\xe9',
  );
  await site.send('client zed.linux\n[df]\nfull\n[ps]\n');
  const html = await (await status('hostsvc=zed.cpu')).text();
  expect(html).toContain(
    'aria-label="red"></span> <b>x</b> &lt;defunct&gt; &lt;script&gt;a()&lt;/script&gt;<a href>l</a> café',
  );
  expect(await (await status('CLIENT=zed&SECTION=df')).text()).toBe('[df]\nfull\n');
  expect(await (await status('HOST=zed&SERVICE=info')).text()).toMatch(
    /http:\/\/\*{3}@127.0.0.1\/.*post=in;http:\/\/127.0.0.1\/;\*{3}</,
  );
  const queries = [
    'HOST=k%C3%BCche&SERVICE=trends',
    'HOST=zed',
    'HOST=zed+fields%3Dmsg&SERVICE=cpu',
    'HOST=../x&SERVICE=trends',
    'HOST=zed&SERVICE=x',
  ];
  expect((await Promise.all(queries.map(status))).map((each) => each.status)).toEqual([200, 400, 400, 404, 404]);
  await site.stopDaemon();
  expect((await status('HOST=zed&SERVICE=cpu')).status).toBe(503);
});

test('a refused board is an error, never a green page', async () => {
  const site = await Site.create({ hosts });
  await site.startDaemon('--www-senders=127.0.0.9');
  const { code, err } = await site.run('xymongen');
  expect([code, err, site.read('www/xymon.html')]).toEqual([1, expect.stringContaining('--www-senders'), '']);
});

test('as a worker on standard input, the generator finishes its pages and exits 0', async () => {
  const site = await Site.create({ hosts, env: { SUMMARY_SET_BKG: 'TRUE' } });
  await site.startDaemon();
  await site.send('status k\xc3\xbcche.cpu yellow');
  await site.send('summary summary.east.all red http://127.0.0.1/');
  expect((await site.run('xymongen', ['--worker'], '@@stachg#1/zed|1.0|xymond\n@@\n')).code).toBe(0);
  expect(site.read('www/a/a.html')).toMatch(/<body class="yellow".*HOST=k%C3%BCche&amp;SERVICE=cpu/s);
  expect(site.read('www/xymon.html')).toMatch(/<body class="red".*east\.all/s);
});
