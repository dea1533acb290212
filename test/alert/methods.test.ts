import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { METHODS } from '../../channels/alert/methods/index.js';
import { Refused, SlowDown } from '../../channels/alert/methods/method.js';
import { aMessage, httpReceiver, mailServer } from '../support/alerts.js';
import { describeWithPeers } from '../support/peers.js';
import { scratchFolder } from '../support/site.js';

afterEach(() => void vi.unstubAllEnvs());

function send(method, destination, messages = [aMessage()], timeoutMs = 20_000) {
  vi.stubEnv('XYMONWEBHOST', 'http://board');
  return METHODS.get(method).send({
    destination: { method, format: method === 'SCRIPT' ? 'SCRIPT' : 'TEXT', line: 7, ...destination },
    messages,
    timeoutMs,
    hostOf: () => undefined,
  });
}

async function posted(method, messages, path = '/hook') {
  const { url, requests } = await httpReceiver();
  await send(method, method === 'PAGERDUTY' ? { address: 'k3y', via: url + path } : { address: url + path }, messages);
  return requests[0];
}

const LINK = 'http://board/xymon-cgi/svcstatus.sh?HOST=db&SERVICE=disk';
const TITLE = 'db:disk CRITICAL (RED)';
const TEXT = 'Filesystems NOT ok\n[red] /srv is 99% full';
const AWKWARD = 'red "a" \\ $(touch x) `id`\r\nBcc: b@example.com\n.\n~! id\n``` <!channel> @all \0 caf\xc3\xa9\n';
const many = (count) => Array.from({ length: count }, (_, index) => aMessage({ host: `host${index}` }));

describe('services', () => {
  test('WEBHOOK gets all there is to know', async () => {
    const { json, headers } = await posted('WEBHOOK', [aMessage({ text: AWKWARD })]);
    expect(headers['content-type']).toBe('application/json');
    expect(json).toEqual({
      version: 1,
      title: TITLE,
      alerts: [
        {
          id: expect.stringMatching(/^[0-9a-f]{32}$/),
          kind: 'alert',
          host: 'db',
          column: 'disk',
          ip: '127.0.0.3',
          color: 'red',
          cookie: 4711,
          since: '2027-01-06T12:00:00.000Z',
          time: '2027-01-06T12:01:00.000Z',
          text: Buffer.from(AWKWARD, 'latin1').toString(),
          url: LINK,
        },
      ],
    });
  });

  test.each(['SLACK', 'MATTERMOST'])('%s gets an attachment, in which a status mentions nobody', async (method) => {
    expect((await posted(method)).json).toMatchObject({
      text: TITLE,
      attachments: [{ title: TITLE, title_link: LINK, color: '#dc2f3a', text: `\`\`\`\n${TEXT}\n\`\`\`` }],
    });
    const { text } = (await posted(method, [aMessage({ text: AWKWARD })])).json.attachments[0];
    expect(text.match(/```/g)).toHaveLength(2);
    expect(text).not.toMatch(method === 'SLACK' ? /<!/ : /<!|@all/);
  });

  test('TEAMS gets an Adaptive Card', async () => {
    const content = {
      type: 'AdaptiveCard',
      body: [{ inlines: [{ text: TITLE, color: 'attention' }] }, { inlines: [{ text: TEXT }] }],
      actions: [{ type: 'Action.OpenUrl', url: LINK }],
    };
    expect((await posted('TEAMS')).json).toMatchObject({
      type: 'message',
      attachments: [{ contentType: 'application/vnd.microsoft.card.adaptive', content }],
    });
  });

  test('NTFY gets the topic in the body, at the root', async () => {
    expect(await posted('NTFY', undefined, '/push/ops')).toMatchObject({
      path: '/push/',
      json: { topic: 'ops', title: TITLE, message: TEXT, priority: 5, click: LINK },
    });
  });

  test('PAGERDUTY gets one key from the trigger to the end', async () => {
    const events = [];
    for (const kind of ['alert', 'ack', 'recovered', 'disabled'])
      events.push((await posted('PAGERDUTY', [aMessage({ kind })])).json);
    expect(events.map((event) => event.event_action)).toEqual(['trigger', 'acknowledge', 'resolve', 'resolve']);
    expect(new Set(events.map((event) => event.routing_key + event.dedup_key)).size).toBe(1);
    expect(events[0].payload).toMatchObject({
      summary: `${TITLE}: /srv is 99% full`,
      source: 'db',
      severity: 'critical',
    });
  });

  test('ALERTMANAGER hears that the yellow is over when it turns red', async () => {
    const { path, json } = await posted(
      'ALERTMANAGER',
      [aMessage({ colors: ['yellow', 'red'], startSec: 1000, timeSec: 2000 })],
      '',
    );
    expect(path).toBe('/api/v2/alerts');
    expect(json.map(({ labels, endsAt }) => [labels.severity, Date.parse(endsAt) > Date.now()])).toEqual([
      ['warning', false],
      ['critical', true],
    ]);
  });

  const huge = [
    ...['x', '"', '\xe4', '\xe2\x82\xac', '<', '\n&red a'].map((piece) => [
      aMessage({ text: `red ${piece.repeat(200_000)}` }),
    ]),
    many(2000),
  ];
  test.each([
    ['SLACK', ({ json }) => json.attachments[0].text.length, 4000],
    ['MATTERMOST', ({ json }) => json.attachments[0].text.length, 16_383],
    ['TEAMS', ({ bytes }) => bytes, 28_000],
    ['NTFY', ({ json }) => Buffer.byteLength(json.message), 4095],
    ['NTFY', ({ bytes }) => bytes, 8192],
    ['PAGERDUTY', ({ bytes }) => bytes, 512_000],
    ['PAGERDUTY', ({ json }) => json.payload.summary.length, 1024],
  ])('%s gets no more than it takes', async (method, size, limit) => {
    for (const messages of huge) expect(size(await posted(method, messages))).toBeLessThanOrEqual(limit);
  });

  test.each([
    ['WEBHOOK', [503, 'later'], Error, /HTTP 503 later/],
    ['WEBHOOK', [408], Error, /HTTP 408/],
    ['WEBHOOK', [302, '', { location: '/elsewhere' }], Refused, /HTTP 302/],
    ['SLACK', [404, 'no_service'], Refused, /no_service/],
    ['SLACK', [429, '', { 'retry-after': '30' }], SlowDown, /429/, 30_000],
    ['TEAMS', [200, 'Microsoft Teams endpoint returned HTTP error 429 with ContextId'], SlowDown, /429/],
    ['WEBHOOK', null, Error, /no answer in 0.2 s/],
  ])('%s answers %j', async (method, reply, kind, reason, waitMs) => {
    const { url } = await httpReceiver([reply]);
    const error = await send(method, { address: url }, undefined, reply ? undefined : 200).catch((thrown) => thrown);
    expect([error.constructor, error.message, error.waitMs]).toEqual([kind, expect.stringMatching(reason), waitMs]);
  });

  test('a token, or a password in the URL, logs in', async () => {
    const { url, requests } = await httpReceiver();
    await send('NTFY', { address: `${url}/ops`, token: 'tk_1' });
    await send('WEBHOOK', { address: url.replace('//', '//u:p%40@') });
    expect(requests.map(({ headers }) => headers.authorization)).toEqual(['Bearer tk_1', `Basic ${btoa('u:p@')}`]);
  });
});

describe('programs', () => {
  const recorder = () => {
    const folder = scratchFolder({
      record:
        '#!/bin/sh\ncd "${0%/*}"\nprintf "%s\\n" "$@" >args\ncat >input\nprintf %s "$BBALPHAMSG" >text\necho "$BIGBOARD_COUNT $BIGBOARD_SMTP_URL" >more',
    });
    return { program: `${folder}/record`, read: (name) => fs.readFileSync(`${folder}/${name}`, 'utf8') };
  };

  test('the mail command gets the subject and the address as they are', async () => {
    const { program, read } = recorder();
    vi.stubEnv('MAILC', program);
    vi.stubEnv('MAIL', '/var/mail/ops');
    await send('MAIL', { address: '$USER;id' }, [aMessage({ column: '`id`"', text: AWKWARD })]);
    expect(read('args')).toBe('-s\nXymon [4711] db:`id`" CRITICAL (RED)\n$USER;id\n');
    expect(read('input')).toContain('\n ~! id\n');
    await expect(send('MAIL', { address: '-oX' })).rejects.toThrow(Refused);
  });

  test('a script gets the text in a variable, cut to size, and never the mail password', async () => {
    const { program, read } = recorder();
    vi.stubEnv('BIGBOARD_SMTP_URL', 'smtp://u:secret@127.0.0.1');
    await send('SCRIPT', { via: program, address: 'x' }, [aMessage({ text: AWKWARD + 'x'.repeat(300_000) })]);
    expect(read('text')).toContain('$(touch x) `id`');
    expect([Buffer.byteLength(read('text')), read('args'), read('more')]).toEqual([8164, '\n', ' \n']);
  });

  test('a digest reaches a script whole, on its input', async () => {
    const { program, read } = recorder();
    await send('SCRIPT', { via: program, address: 'x', digestSec: 60 }, many(5000));
    expect([read('more'), read('input').match(/:disk red/g).length]).toEqual(['5000 \n', 5000]);
    expect(read('text')).toMatch(/^5000 red\n.*\nand \d+ more\n/s);
  });

  test('SMS has every marked line', async () => {
    const { program, read } = recorder();
    await send('SCRIPT', { via: program, address: 'x', format: 'SMS' }, [
      aMessage({ text: 'red\n&red a\n&red b\n&green c\n&yellow d\n' }),
    ]);
    expect(read('text')).toBe('db:disk red [4711]\n&red a\n&red b\n&yellow d');
  });

  test.each([
    ['#!/bin/sh\necho no modem >&2; exit 3', /code 3: no modem/],
    ['#!/bin/sh\nsleep 100', /ran for over/],
    ['not a program', /cannot be started/],
  ])('a script that fails says how: %j', async (script, reason) => {
    const via = `${scratchFolder({ script })}/script`;
    await expect(
      send('SCRIPT', { via, address: 'x' }, undefined, script.includes('sleep') ? 200 : undefined),
    ).rejects.toThrow(reason);
  });
});

describe('SMTP', () => {
  async function server(options, login = '', scheme = 'smtp') {
    const rig = await mailServer(options);
    vi.stubEnv('BIGBOARD_SMTP_URL', `${scheme}://${login}127.0.0.1:${rig.port}`);
    return rig;
  }
  const refusal = (responseCode) => Object.assign(new Error('not now'), { responseCode });

  test('status text stays in the body', async () => {
    const { mails } = await server();
    await send('MAIL', { address: 'a@example.com,c@example.com' }, [
      aMessage({ host: 'd\xc3\xa9\r\nBcc: b@example.com', text: AWKWARD }),
    ]);
    expect(mails).toMatchObject([
      { rcpt: ['a@example.com', 'c@example.com'], subject: expect.stringMatching(/^Xymon \[4711\] dé +Bcc/) },
    ]);
    expect(mails[0].bcc).toBeUndefined();
    expect(mails[0].text).toMatch(/\nBcc: b@example.com\n\.\n~! id\n.*café/);
  });

  test('an address with no domain, such as root, is delivered', async () => {
    const { mails } = await server();
    await send('MAIL', { address: 'root' });
    expect(mails[0].rcpt).toEqual([expect.stringMatching(/^root@./)]);
  });

  test.each([
    [451, false],
    [550, true],
  ])('a %i for the recipient is final: %s', async (code, isFinal) => {
    await server({ onRcptTo: (_, __, done) => done(refusal(code)) });
    const error = await send('MAIL', { address: 'a@example.com' }).catch((thrown) => thrown);
    expect([error instanceof Refused, error.message]).toEqual([isFinal, expect.stringContaining('not now')]);
  });

  test.each([
    [451, false],
    [550, true],
  ])('a %i for one of several is final: %s', async (code, isFinal) => {
    await server({ onRcptTo: ({ address }, _, done) => done(address.startsWith('b') ? refusal(code) : undefined) });
    const error = await send('MAIL', { address: 'a@example.com,b@example.com' }).catch((thrown) => thrown);
    expect([error instanceof Refused, error.message]).toEqual([isFinal, expect.stringContaining('b@example.com')]);
  });

  test('those of a list who have got it do not get it again', async () => {
    const putOff = [refusal(451)];
    const { mails } = await server({
      onRcptTo: ({ address }, _, done) => done(address.startsWith('b') ? putOff.pop() : undefined),
    });
    const delivery = ['MAIL', { address: 'a@example.com,b@example.com' }, [aMessage()]];
    await send(...delivery).catch(() => send(...delivery));
    expect(mails.map(({ rcpt }) => rcpt)).toEqual([['a@example.com'], ['b@example.com']]);
  });

  const onAuth = ({ username, password }, _, done) =>
    password === 'p@ss' ? done(null, { user: username }) : done(refusal(535));

  test('a password is not sent in the clear unless the operator says so', async () => {
    const { mails } = await server({ onAuth, allowInsecureAuth: true }, 'ops:p%40ss@');
    await expect(send('MAIL', { address: 'a@example.com' })).rejects.toThrow(/TLS/);
    vi.stubEnv('BIGBOARD_SMTP_TLS', 'off');
    await send('MAIL', { address: 'a@example.com' });
    expect(mails).toMatchObject([{ user: 'ops', secure: false }]);
  });

  describeWithPeers(['openssl'], 'with TLS', () => {
    test.each(['smtp', 'smtps'])('%s checks the certificate and logs in', async (scheme) => {
      const folder = scratchFolder();
      const request =
        'req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=mail -addext subjectAltName=IP:127.0.0.1';
      execFileSync('openssl', request.split(' '), { cwd: folder, stdio: 'ignore' });
      const [key, cert] = ['key', 'cert'].map((name) => fs.readFileSync(`${folder}/${name}`));
      const { mails } = await server({ key, cert, onAuth, secure: scheme === 'smtps' }, 'ops:p%40ss@', scheme);
      await expect(send('MAIL', { address: 'a@example.com' })).rejects.toThrow(/self.signed/);
      vi.stubEnv('BIGBOARD_SMTP_CA', `${folder}/cert`);
      await send('MAIL', { address: 'a@example.com' });
      expect(mails).toMatchObject([{ user: 'ops', secure: true }]);
    });
  });
});
