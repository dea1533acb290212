import { once } from 'node:events';
import http from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { openBrowser } from '../support/browser.js';
import { NOON, recordPast } from '../support/past.js';
import { describeWithPeers } from '../support/peers.js';
import { PASSWORD, webSite } from '../support/web.js';

const hosts = '127.0.0.2 web\npage a Alpha\n127.0.0.3 db\n';
const STATUS = 'svcstatus.sh?HOST=web&SERVICE=cpu';

async function opened(path, { keepsHistory = false, ...options } = {}) {
  const site = await webSite({ hosts, keepsHistory });
  await site.send('combo\nstatus web.cpu green\n\nstatus web.disk green\n\nstatus db.cpu green');
  const page = await openBrowser(options);
  await page.goto(site.url(path));
  return { site, page };
}

/** Of a new page, with its scripts. */
async function arrival(page, selector) {
  await page.locator(selector).waitFor();
  await page.waitForLoadState();
}

async function logIn(page) {
  await page.getByRole('link', { name: /^Log in to/ }).click();
  await page.getByLabel('Name').fill('oncall');
  await page.getByLabel('Password').fill(PASSWORD);
  await page.getByRole('button', { name: 'Log in' }).click();
  await arrival(page, '.account summary');
}

const look = (page) =>
  page.evaluate(
    '[document.title, document.querySelector("link[rel=icon]").href.split("/").pop().slice(0, 11)].join(" ")',
  );
const alarmOf = (page) => page.locator('#alarm:visible').allTextContents();

describeWithPeers(['chromium'], 'in a browser', () => {
  test('more tabs than a browser has connections each show a change, with no reload', async () => {
    const { site, page } = await opened('/xymon/');
    const tabs = [page];
    for (const path of [
      '/xymon/a/',
      '/xymon/nongreen.html',
      'problems',
      'svcstatus.sh?HOSTSVC=db.cpu',
      '/xymon/?wall',
      '/xymon/red.html',
      '/xymon/',
    ]) {
      tabs.push(await page.context().newPage());
      await tabs.at(-1).goto(site.url(path));
    }
    await page.evaluate('window.isSamePage = true');
    await site.send('status db.cpu red too hot');
    // Sooner than the refresh that comes by the clock.
    for (const tab of tabs) await expect.poll(() => look(tab), { timeout: 10_000 }).toMatch(/^red : .* favicon-red$/);
    expect([await page.evaluate('window.isSamePage'), await page.textContent('.brief')]).toEqual([
      true,
      expect.stringContaining('too hot'),
    ]);
    site.write('etc/hosts.cfg', `127.0.0.9 added\n${hosts}`);
    await page.locator('#added').waitFor();
  });

  test('the page says when the daemon or the web server is gone or frozen, and recovers', async () => {
    const { site, page } = await opened('/xymon/');
    const through = async (harm, words, mend) => {
      await harm();
      await expect.poll(() => alarmOf(page)).toEqual([expect.stringContaining(words)]);
      expect(await look(page)).toMatch(/^Out of date - Bigboard svg/);
      expect(await page.evaluate('getComputedStyle(document.querySelector("header")).filter')).toBe('grayscale(1)');
      await mend();
      await expect.poll(() => look(page)).toBe('green : Overview - Bigboard favicon-gre');
      expect(await alarmOf(page)).toEqual([]);
    };
    const frozen = (child, words) =>
      through(
        () => child.kill('SIGSTOP'),
        words,
        () => child.kill('SIGCONT'),
      );
    await through(
      () => site.stopDaemon(),
      'the daemon does not answer',
      () => site.startDaemon(),
    );
    await frozen(site.daemon, 'the daemon does not answer');
    await frozen(site.web, 'the web server does not answer');
    await through(
      () => site.web.kill('SIGKILL'),
      'the web server does not answer',
      () => site.spawn('web', `--listen=${new URL(page.url()).host}`),
    );
  });

  test('a page that is opened while the daemon is away comes to life with it', async () => {
    const { site, page } = await opened('/xymon/');
    await site.stopDaemon();
    expect((await page.goto(site.url(STATUS))).status()).toBe(503);
    await site.startDaemon();
    await expect.poll(() => page.title()).toBe('green : web / cpu - Bigboard');
    await site.stopDaemon();
    await page.goto(site.url('/xymon/?wall'));
    await site.startDaemon();
    await page.locator('body[data-wall]').waitFor();
  });

  test('a generated page, from another web server, follows its pulse', async () => {
    const { site, page } = await opened('/xymon/');
    const generator = site.spawn('xymond_channel', '--channel=board', 'xymongen');
    const types = { js: 'text/javascript', css: 'text/css', html: 'text/html' };
    let lateMs = 0;
    const server = http.createServer(({ url }, reply) => {
      reply.writeHead(200, {
        'content-type': types[url.split('.').pop()] ?? 'text/plain',
        date: new Date(Date.now() + lateMs).toUTCString(),
      });
      reply.end(site.read(url.replace('/xymon', 'www')), 'latin1');
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    await expect.poll(() => site.read('www/pulse.json')).toContain('xymon.html');
    await page.goto(`http://127.0.0.1:${server.address().port}/xymon/xymon.html`);
    await site.send('status web.cpu red');
    await expect.poll(() => page.title()).toMatch(/^red/);
    generator.kill();
    lateMs = 21_000;
    await expect.poll(() => alarmOf(page)).toEqual([expect.stringContaining('the page generator has stopped')]);
  });

  test.each([true, false])(
    'after a login, an ack and a disable take two clicks each (JavaScript: %s)',
    async (javaScriptEnabled) => {
      const { site, page } = await opened('/xymon/', { javaScriptEnabled });
      await site.send('status web.cpu red');
      await page.goto(site.url(STATUS));
      await logIn(page);
      for (const [name, notice] of [
        ['Acknowledge', 'Acknowledged by oncall'],
        ['Disable', 'Disabled by oncall'],
      ]) {
        await page.locator('summary', { hasText: new RegExp(`^${name}$`) }).click();
        await page.getByRole('button', { name, exact: true }).last().click();
        await page.locator('.notice', { hasText: notice }).waitFor();
      }
      expect([await page.textContent('.flash'), await page.title()]).toEqual([
        'Disabled web / cpu.',
        'blue : web / cpu - Bigboard',
      ]);
      await page.getByRole('button', { name: 'Enable' }).click();
      await expect.poll(() => site.send('xymondboard test=cpu host=web fields=disabletime')).toBe('0\n');
    },
  );

  test('ticks and a half-typed reason outlast a change, and Enter does what the open sheet says', async () => {
    const { site, page } = await opened('problems');
    await site.send('combo\nstatus web.cpu yellow\n\nstatus web.disk yellow');
    await logIn(page);
    await page.getByLabel('Select web disk').check();
    await page.locator('#_disable summary').click();
    await page.keyboard.type('new ');
    await site.send('status db.cpu red');
    await page.getByLabel('Select db cpu').waitFor();
    await page.keyboard.type('disks');
    expect(await page.textContent('.all')).toBe('1 selected');
    await page.keyboard.press('Enter');
    await arrival(page, '.flash');
    expect(await site.send('xymondboard color=blue fields=hostname,testname,dismsg')).toMatch(
      /^web\|disk\|.*Reason: new disks\\n\n$/,
    );
    await page.getByLabel('Select all').check();
    await page.locator('#_ack summary').click();
    await page.keyboard.press('Enter');
    await page.locator('.flash', { hasText: 'Acknowledged 2 statuses' }).waitFor();
  });

  test('going back ticks no other host', async () => {
    const { site, page } = await opened('problems');
    await site.send('status web.cpu yellow');
    await logIn(page);
    await page.getByLabel('Select web cpu').check();
    await page.getByRole('link', { name: 'web', exact: true }).click();
    await page.locator('#_facts').waitFor();
    await site.send('status db.cpu red');
    await expect.poll(() => site.html('problems')).toContain('db|cpu');
    await page.goBack();
    expect(await page.getByLabel('Select db cpu').isChecked()).toBe(false);
  });

  test("another site's form cannot act for a user who is logged in", async () => {
    const { site, page } = await opened(STATUS);
    await logIn(page);
    const form = `<form method="post" action="${site.url('/xymon-seccgi/act')}"><input name="target" value="web|cpu"><button name="action" value="disable">Go</button></form>`;
    const server = http.createServer((_, reply) => reply.setHeader('content-type', 'text/html').end(form));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    await page.goto(`http://127.0.0.1:${server.address().port}/`);
    await page.click('button');
    await page.getByText('came from a page of another site').waitFor();
    expect(await site.send('query web.cpu')).toMatch(/^green/);
  });

  test('two viewers replay different moments while a third stays live', async () => {
    const { site, page: live } = await opened('/xymon/', { keepsHistory: true });
    recordPast(site.path('var/history.db'), [
      '0 web.old green',
      '100 web.old red',
      '200 web.old yellow',
      '300 web.old green',
    ]);
    const [one, two] = [await live.context().newPage(), await openBrowser()];
    const place = async (page) =>
      `${new URL(page.url()).searchParams.get('at') - NOON} ${(await page.title()).split(' ')[0]}`;
    await one.goto(site.url('/xymon/'));
    await one.getByLabel(/^Go to this time/).fill('2020-01-06T12:00:50');
    await one.getByRole('button', { name: 'Go' }).click();
    await arrival(one, '.pill');
    await two.goto(site.url(`/xymon/?at=${NOON + 250}`));
    await one.getByLabel('Next change').click();
    await two.getByLabel('Previous change').click();
    await expect.poll(async () => [await place(one), await place(two)]).toEqual(['100 red', '200 yellow']);
    await site.send('status web.cpu red');
    await expect.poll(() => live.title()).toMatch(/^red/);
    expect(await place(two)).toBe('200 yellow');

    const played = async (page, name, speed) => {
      await page.getByLabel('Speed').fill(speed);
      await page.getByLabel(name, { exact: true }).click();
      await page.locator(`[aria-label="${name}"][aria-pressed=false]`).waitFor();
      return Number(new URL(page.url()).searchParams.get('at'));
    };
    expect(await played(two, 'Play backwards', '250')).toBe(NOON);
    await expect.poll(() => site.html('eventlog.sh?COLORMATCH=red')).toContain('HISTFILE=web.cpu');
    expect(await played(one, 'Play', '1000000000')).toBe(Number(await one.getAttribute('.time-bar', 'data-last')));
    expect(await one.getAttribute('.grid a.red', 'title')).toBe('cpu:red');
    await two.getByLabel('Moment').fill(String(NOON + 150));
    await expect.poll(() => place(two)).toBe('150 red');
    await two.getByRole('link', { name: 'Back to live' }).click();
    await two.locator('.live').waitFor();
    await two.getByLabel('Pause').click();
    await two.locator('.pill').waitFor();
  });

  test('hostile status text runs nothing, fetches nothing and hides nothing, even with no policy to stop it', async () => {
    const { site, page } = await opened('/xymon/', { bypassCSP: true, keepsHistory: true });
    const foreign = [];
    await page.route(
      (url) => url.hostname !== '127.0.0.1',
      (route) => (foreign.push(route.request().url()), route.abort()),
    );
    const hostile =
      '"><script>window.ran=1</script><img src=x onerror="window.ran=1"><img src="http://example.invalid/a.png"><svg onload="window.ran=1">' +
      '<iframe srcdoc="<script>top.ran=1</script>"></iframe><meta http-equiv="refresh" content="0;url=/gone"><style>body{display:none}</style>' +
      '</div></main><form action="/x"><a href="javascript:window.ran=1">link</a><a href="/x"><table><tr><td>';
    await site.send(
      `status web.cpu red ${hostile}\n<defunct> a<b &red <table><tr><td>cell</td></tr></table>\n${hostile}`,
    );
    await site.send(
      `xymondack ${(await site.send('xymondlog web.cpu fields=cookie')).split('\n')[0]} 60 ${hostile}\nAcked by: ${hostile}`,
    );
    await expect.poll(() => site.html('history.sh?HISTFILE=web.cpu')).toContain('Acknowledged');
    for (const path of [
      '/xymon/',
      'problems',
      'history.sh?HISTFILE=web.cpu',
      'acknowledgements.sh',
      'historylog.sh?HOSTSVC=web.cpu&at=4000000000',
      `findhost.sh?host=${encodeURIComponent(hostile.slice(0, 30))}`,
      STATUS,
    ]) {
      await page.goto(site.url(path));
      expect([
        path,
        await page.evaluate(
          '[window.ran, document.querySelectorAll("main :is(script, iframe, style, meta, [onerror], [onload])").length]',
        ),
      ]).toEqual([path, [undefined, 0]]);
    }
    await page.locator('.text a', { hasText: 'link' }).first().click();
    expect([await page.evaluate('window.ran'), foreign]).toEqual([undefined, []]);
    expect(await page.textContent('.text')).toContain('<defunct> a<b');
    expect([
      await page.locator('.text td', { hasText: /^cell$/ }).count(),
      await page.locator('main > #_facts').count(),
    ]).toEqual([1, 1]);
    expect((await site.ask(STATUS)).headers.get('content-security-policy')).toMatch(/^default-src 'none';(?!.*unsafe)/);
  });

  test('the keyboard finds a host, and headings stay in view', async () => {
    const { site, page } = await opened('/xymon/');
    site.write('etc/hosts.cfg', `${Array.from({ length: 80 }, (_, n) => `127.0.1.${n} node${n}\n`).join('')}${hosts}`);
    await page.locator('#node79').waitFor();
    await page.locator('#web').scrollIntoViewIfNeeded();
    expect((await page.locator('.columns').boundingBox()).y).toBe(0);
    await page.keyboard.type('/node7');
    await page.getByRole('option', { name: 'node70' }).waitFor();
    await page.keyboard.press('ArrowDown');
    await page.keyboard.press('Enter');
    await page.waitForURL(/HOST=node70&SERVICE=info/);
  });
});
