import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Courier } from '../../server/collectd/notifications/courier.js';
import { toLetter } from '../../server/collectd/notifications/letter.js';
import { mailServer } from '../support/alerts.js';
import { diagnosticsOf, sample, startInProcess } from '../support/collectd.js';
import { certify } from '../support/relay.js';
import { scratchFolder, until } from '../support/site.js';

const configuration = (lines) => `LoadPlugin notify_email\n<Plugin notify_email>\n${lines}\n</Plugin>\n`;
const through = ({ port }, lines) => configuration(`SMTPServer "127.0.0.1"\nSMTPPort "${port}"\n${lines}`);
const alarm = (message, severity = 'FAILURE') => ({ id: sample('h/p/gauge', 0).id, timeSec: 5, severity, message });
const refusal = (responseCode) => Object.assign(new Error('not now'), { responseCode });

function stubSettings(settings) {
  for (const [name, value] of Object.entries(settings)) vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
}

function ownCertificate() {
  const home = scratchFolder();
  certify({ home }, 'own', { ca: '', altNames: 'IP:127.0.0.1' });
  const authority = join(home, 'own.pem');
  return { authority, cert: fs.readFileSync(authority), key: fs.readFileSync(join(home, 'own.key')) };
}

test('each recipient gets a mail once, whatever the server says of the others', async () => {
  let triesLeft = 1;
  const server = await mailServer({
    onRcptTo({ address }, _, done) {
      if (address.startsWith('gone')) return done(refusal(550));
      done(address.startsWith('busy') && triesLeft-- > 0 ? refusal(451) : undefined);
    },
  });
  const recipients = ['busy', 'gone', 'ops'].map((name) => `Recipient "${name}@example.com"`).join('\n');
  const rig = await startInProcess(through(server, `From "m@example.com"\nSubject "100%% %s on %s %n"\n${recipients}`));
  const given = alarm('caf\xc3\xa9\r\n.\r\nBcc: x@example.com');
  rig.bus.notify({ ...given, id: { ...given.id, host: 'h\r\nBcc: x%s' } });
  await until(() => server.mails.length === 2);
  expect(server.mails.map(({ rcpt }) => rcpt)).toEqual([['ops@example.com'], ['busy@example.com']]);
  expect(server.mails[0]).toMatchObject({
    subject: '100% FAILURE on h__Bcc: x%s %n',
    from: { address: 'm@example.com' },
  });
  expect(server.mails[0].text).toMatch(/^café\n\.\nBcc: x@example.com\n\nSeverity: FAILURE\nTime: 5.000\n/);
  expect(rig.troubles().sort()).toEqual([
    expect.stringMatching(/^1 mails failed: gone@example.com: .*550/),
    expect.stringMatching(/^1 mails were put off: busy@example.com: .*451/),
  ]);
});

test('without SMTPServer, mail goes as alerts do', async () => {
  const { authority, ...credentials } = ownCertificate();
  const server = await mailServer({ ...credentials, secure: true });
  stubSettings({ BIGBOARD_SMTP_URL: `smtps://127.0.0.1:${server.port}`, BIGBOARD_SMTP_CA: authority });
  const rig = await startInProcess(configuration('Recipient "ops"'));
  rig.bus.notify(alarm('hi'));
  await until(() => server.mails.length === 1);
  expect(server.mails).toMatchObject([
    { subject: 'Collectd notify: FAILURE@h', from: { address: 'bigboard@monitor' }, rcpt: ['ops@monitor'] },
  ]);
});

test('a password needs a trusted certificate, and a mail without one does not', async () => {
  const { authority, ...credentials } = ownCertificate();
  const server = await mailServer({
    ...credentials,
    onAuth: ({ username, password }, _, done) => done(null, { user: `${username}:${password}` }),
  });
  const send = async (lines) => {
    const rig = await startInProcess(through(server, `Recipient "ops@example.com"\n${lines}`));
    const before = server.mails.length;
    rig.bus.notify(alarm('hi'));
    await until(() => server.mails.length > before || rig.troubles().length > 0);
    await rig.close();
    return rig.troubles();
  };
  const login = 'SMTPUser "u"\nSMTPPassword "p"';
  expect(await send('')).toEqual([]);
  expect(await send(login)).toEqual([expect.stringMatching(/put off.*certificate/)]);
  stubSettings({ BIGBOARD_SMTP_CA: authority });
  expect(await send(login)).toEqual([]);
  expect(server.mails.map(({ secure, user }) => [secure, user || ''])).toEqual([
    [true, ''],
    [true, 'u:p'],
  ]);
});

test('a silent server does not hold up closing, and the mail is kept', async () => {
  const silent = net.createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void silent.close());
  await once(silent, 'listening');
  const kept = scratchFolder();
  stubSettings({ XYMONTMP: kept });
  const rig = await startInProcess(through(silent.address(), 'Recipient "ops@example.com"'));
  rig.bus.notify(alarm('hi'));
  const [socket] = await once(silent, 'connection');
  await Promise.all([rig.close(), once(socket.resume(), 'close')]);
  const [file] = fs.readdirSync(kept).filter((name) => name.startsWith('collectd-unsent'));
  expect(JSON.parse(fs.readFileSync(join(kept, file), 'utf8'))).toMatchObject({ message: 'hi' });
});

function startCourier(deliver) {
  const troubles = [];
  const route = { noun: 'mails', destination: 'ops', key: 'k', mostAtOnce: 1, deliver };
  return { troubles, courier: new Courier(route, { trouble: (kind, latest) => troubles.push(`${kind}: ${latest}`) }) };
}

test('a full queue gives up an OKAY before an alarm, and goes on in order after a restart', async () => {
  stubSettings({ XYMONTMP: scratchFolder() });
  const first = startCourier(() => Promise.reject(new Error('down')));
  for (let count = 0; count < 10_003; count++)
    first.courier.add(toLetter(alarm(`${count}`, count === 5 ? 'OKAY' : 'FAILURE')));
  await first.courier.close();
  first.courier.add(toLetter(alarm('late')));
  expect(first.troubles.filter((each) => each === 'mails were dropped: ops: 10000 are waiting')).toHaveLength(2);
  const got = [];
  const second = startCourier(async ({ message }) => void got.push(message));
  await until(() => second.courier.waiting === 0);
  expect([got.length, got.slice(0, 5).join(), got.at(-1)]).toEqual([10_002, '0,2,3,4,6', 'late']);
});

test('the file of unsent notifications is read as it was first written, less what is a day old', async () => {
  const stored = (queuedMs, message) =>
    `{"queuedMs":${queuedMs},"severity":"FAILURE","host":"h","fields":"Host: h\\n","message":"${message}"}`;
  const name = 'collectd-unsent-8254c329a92850f6.jsonl';
  const folder = scratchFolder({ [name]: `${stored(Date.now() - 86_401_000, 'old')}\n${stored(Date.now(), 'new')}\n` });
  stubSettings({ XYMONTMP: folder });
  const got = [];
  const { courier, troubles } = startCourier(async ({ message }) => void got.push(message));
  await until(() => courier.waiting === 0);
  expect([got, troubles, fs.readdirSync(folder)]).toEqual([
    ['new'],
    ['mails were dropped: ops: one has waited for a day'],
    [],
  ]);
  fs.writeFileSync(join(folder, name), '{"queuedMs":1');
  expect(startCourier().troubles).toEqual([expect.stringContaining('had damaged lines')]);
});

test.each([
  ['', 'has no Recipient'],
  ['Recipient "a"\nSubject "%s %s %s"', 'Subject takes a text with two %s at most'],
  ['Recipient "a"\nSMTPUser "u"', 'SMTPUser and SMTPPassword go together'],
])('%j is named as a fault', async (lines, want) => {
  expect(await diagnosticsOf(configuration(lines))).toEqual([expect.stringContaining(want)]);
});
