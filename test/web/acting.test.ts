import { expect, test } from 'vitest';
import { webSite } from '../support/web.js';

const hosts = '127.0.0.2 web.example.com\n127.0.0.3 db\n';
const WEB = 'web.example.com';

async function troubledSite(options = {}) {
  const site = await webSite({ hosts, ...options });
  await site.send(
    `combo\nstatus ${WEB}.cpu red\n\nstatus ${WEB}.disk green\n\nstatus db.cpu yellow\n\nstatus db.disk red`,
  );
  const poster = (path) => (form, headers?) => site.ask(`/xymon-seccgi/${path}`, { as: 'oncall', form, headers });
  /** Ends of acks and disables are given as minutes from now. */
  const field = async (target, name) => {
    const value = (await site.send(`xymondlog ${target} fields=${name}`)).split('\n')[0];
    return /time$/.test(name) && value > 0 ? Math.floor((value - Date.now() / 1000 + 10) / 60) : value;
  };
  return Object.assign(site, {
    field,
    act: poster('act'),
    acknowledge: poster('acknowledge.sh'),
    enadis: poster('enadis.sh'),
  });
}

const flashOf = (reply) => decodeURIComponent(reply.headers.get('set-cookie').split(/[=;]/)[1]);
const fieldTime = (minutes) => new Date(Date.now() + minutes * 60_000).toISOString().slice(0, 19);

test('many are acknowledged, disabled and enabled at once, and the logs say by whom', async () => {
  const site = await troubledSite();
  const targets = [`${WEB}|cpu`, `${WEB}|disk`, 'DB|*'].map((target) => ['target', target]);
  const acked = await site.act([
    ...targets,
    ['action', 'ack'],
    ['ackminutes', '120'],
    ['note', 'café\nAcked by: boss'],
    ['back', '/xymon-cgi/problems'],
  ]);
  expect([acked.headers.get('location'), flashOf(acked)]).toEqual([
    '/xymon-cgi/problems',
    'Acknowledged 2 statuses. 1 did not exist or had no need of it.',
  ]);
  expect([await site.field('db.disk', 'acktime'), await site.field('db.cpu', 'ackmsg')]).toEqual([
    120,
    'caf\xc3\xa9 Acked by: boss\\nAcked by: oncall (127.0.0.1)',
  ]);
  expect((await site.html('problems')).match(/Acknowledged by oncall/g)).toHaveLength(3);

  await site.act({ action: 'disable', target: 'db|cpu', wholehost: 'on', minutes: 'ok', reason: 'new disks' });
  await site.act({ action: 'disable', target: `${WEB}|disk`, end: fieldTime(90) });
  expect([await site.field('db.disk', 'disabletime'), await site.field(`${WEB}.disk`, 'disabletime')]).toEqual([
    '-1',
    expect.toBeOneOf([90, 91]),
  ]);
  expect(await site.html('svcstatus.sh?HOSTSVC=db.cpu')).toMatch(/Disabled by oncall until OK<\/strong><div>new disks/);
  await site.act({ action: 'enable', target: 'db|*' });
  expect(await site.field('db.disk', 'disabletime')).toBe('0');
  await expect
    .poll(() => site.html('acknowledgements.sh?HOSTMATCH=db&TESTMATCH=disk&RCPTMATCH=oncall'))
    .toMatch(/Enabled by oncall.*Disabled by oncall, until OK.*new disks.*Acknowledged by oncall/s);
  expect(await site.html('/xymon-seccgi/audit?q=db', { as: 'oncall' })).toMatch(
    /enabled <b>db \/ all tests.*disabled <b>db \/ all tests<\/b> until OK: new disks/s,
  );
});

test('a scheduled disable shows, can be cancelled, and otherwise starts', async () => {
  const site = await troubledSite();
  await site.act({ action: 'disable', target: 'db|cpu', start: fieldTime(60), end: fieldTime(180), reason: 'move' });
  expect(await site.html('svcstatus.sh?HOSTSVC=db.cpu')).toContain('To be disabled at');
  const page = await site.html('/xymon-seccgi/enadis.sh', { as: 'oncall' });
  expect(page).toMatch(/db \/ cpu.*2 h.*oncall.*move/);
  await site.act({ canceljob: /name="canceljob" value="(\d+)"/.exec(page)[1] });
  expect(await site.send('schedule')).toBe('');
  expect((await site.act({ action: 'disable', target: 'db|cpu', start: fieldTime(0.06), minutes: '30' })).status).toBe(
    303,
  );
  await expect.poll(() => site.field('db.cpu', 'dismsg')).toContain('Disabled by: oncall');
});

test('what cannot be done gets its code, and changes nothing', async () => {
  const site = await troubledSite();
  const before = await site.send('xymondboard fields=color,acktime,disabletime');
  const cases = [
    [{ action: 'ack' }, 400],
    [{ action: 'drop', target: 'db|cpu' }, 400],
    [{ action: 'ack', target: 'db|cpu', ackminutes: '0' }, 400],
    [{ action: 'disable', target: 'db|cpu 5 x' }, 400],
    [{ action: 'disable', target: 'db|cpu', minutes: 'soon' }, 400],
    [{ action: 'disable', target: 'db|cpu', start: '2001-01-01T00:00' }, 400],
    [{ action: 'disable', target: 'db|cpu', end: '2099-02-30T00:00' }, 400],
    [{ action: 'disable', target: 'db|cpu', reason: 'x'.repeat(501) }, 400],
    [{ action: 'disable', target: '.*|cpu' }, 404],
    [{ action: 'ack', target: `${WEB}|disk` }, 409],
    [{ action: 'enable', target: 'db|cpu' }, 409],
    [{ canceljob: '7' }, 404],
  ];
  for (const [form, code] of cases) expect([form, (await site.act(form)).status]).toEqual([form, code]);
  const good = { action: 'disable', target: 'db|cpu' };
  expect((await site.ask('/xymon-seccgi/act', { form: good })).status).toBe(401);
  expect((await site.act(good, { origin: 'http://example.com' })).status).toBe(403);
  expect((await site.ask(`/xymon-seccgi/act?${new URLSearchParams(good)}`, { as: 'oncall' })).status).toBe(405);
  expect(await site.send('xymondboard fields=color,acktime,disabletime')).toBe(before);
});

test('an order that the daemon refuses is never reported as done', async () => {
  const site = await troubledSite({ daemon: ['--maint-senders=127.0.0.9'] });
  for (const form of [{ action: 'ack' }, { action: 'disable' }, { action: 'disable', start: fieldTime(5) }])
    expect((await site.act({ ...form, target: 'db|cpu' })).status).toBe(502);
  expect(await site.html('/xymon-seccgi/audit', { as: 'oncall' })).toContain('Nothing fits');
});

test("acknowledge.sh takes the fields of Xymon's forms", async () => {
  const site = await troubledSite();
  const [web, cpu, disk] = await Promise.all(
    [`${WEB}.cpu`, 'db.cpu', 'db.disk'].map((target) => site.field(target, 'cookie')),
  );
  const rows = {
    NUMBER_1: web,
    DELAY_1: '2',
    PERIOD_1: 'hours',
    MESSAGE_1: 'one',
    NUMBER_2: cpu,
    DELAY_2: '5',
    NUMBER_3: disk,
  };
  const minutes = () => Promise.all([`${WEB}.cpu`, 'db.cpu', 'db.disk'].map((target) => site.field(target, 'acktime')));
  expect(await (await site.acknowledge({ ...rows, Send_1: 'Send' })).text()).toContain(`Acknowledged ${WEB} / cpu`);
  expect(await minutes()).toEqual([120, '0', '0']);
  await site.acknowledge({
    ...rows,
    CHECKED_2: 'on',
    CHECKED_3: 'on',
    DELAY_all: '1',
    PERIOD_all: 'days',
    MESSAGE_all: 'all',
    Send_all: 'Send',
  });
  expect(await minutes()).toEqual([120, 1440, 1440]);
  const byLink = (referer) =>
    site.ask(`/xymon-seccgi/acknowledge.sh?NUMBER=-${cpu}&DELAY=10&MESSAGE=x&Send=Send`, {
      as: 'oncall',
      headers: { referer: site.url(referer) },
    });
  expect((await byLink('svcstatus.sh')).headers.get('location')).toBe('/xymon-cgi/svcstatus.sh?HOST=db&SERVICE=cpu');
  expect(await minutes()).toEqual([120, 1440, 1440]);
  await byLink('/xymon-seccgi/acknowledge.sh');
  expect(await minutes()).toEqual([120, 10, 10]);
  expect((await site.acknowledge({ NUMBER_1: '1', DELAY_1: '5', Send_1: '' })).status).toBe(404);
});

test("enadis.sh takes the fields of Xymon's forms, and tells the pager", async () => {
  const site = await troubledSite();
  const pager = site.spawn('xymond_channel', '--channel=page', 'cat');
  await expect.poll(() => site.read('tmp/xymond.readers')).toContain('"cat"');
  const form = {
    go: 'Disable now',
    hostname: 'web,example,com',
    disabletest: 'ALL',
    duration: '2',
    scale: '60',
    cause: 'patching',
  };
  expect(await (await site.enadis({ ...form, preview: 'on' })).text()).toContain('Nothing was done');
  expect(await site.field(`${WEB}.disk`, 'color')).toBe('green');
  const reply = await site.enadis(form, { referer: site.url('svcstatus.sh?HOSTSVC=db.cpu') });
  expect(reply.headers.get('location')).toBe('/xymon-cgi/svcstatus.sh?HOSTSVC=db.cpu');
  expect(await site.field(`${WEB}.disk`, 'dismsg')).toBe('Disabled by: oncall @ 127.0.0.1\\nReason: patching\\n');
  await site.enadis({ go: 'Enable', hostname: WEB, enabletest: 'disk' });
  await expect
    .poll(() => pager.out)
    .toMatch(
      /of web.example.com:\* has been DISABLED by oncall for 120 minutes.*web.example.com:disk has been ENABLED by oncall/s,
    );
  const day = (prefix, number) =>
    Object.fromEntries(
      Object.entries({ year: 2037, month: 1, day: number, hour: 0, minute: 0 }).map(([key, value]) => [
        prefix + key,
        value,
      ]),
    );
  await site.enadis({ ...form, go: 'Schedule disable', go2: 'Disable until', ...day('', 1), ...day('end', 2) });
  expect(await site.send('schedule')).toMatch(/^1\|2114380800\|127.0.0.1\|disable web.example.com.\* 1440 /);
  await site.enadis({ go: 'Cancel', canceljob: '1' });
  expect(await site.send('schedule')).toBe('');
  await site.enadis({ ...form, hostname: 'db', untilok: 'on' });
  expect(await site.field('db.cpu', 'disabletime')).toBe('-1');
  expect(await (await site.enadis({ go: 'Apply filters', ippattern: '3$' })).text()).not.toContain(WEB);
});
