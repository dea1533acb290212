import { expect, test } from 'vitest';
import { ackFor } from '../../server/mailack/reply.js';
import { Site } from '../support/site.js';

const SUBJECT = 'Subject: Re: Xymon [4711] db.example.com:cpu CRITICAL (RED)';

test.each([
  ['a bare reply', `${SUBJECT}\n\n`, '60 <No cause specified>'],
  ['a delay in a folded subject', `${SUBJECT}\r\n DELAY=2h\r\n\r\nok\r\n`, '120 ok'],
  ['a quoted alert', `${SUBJECT}\n\n> red\ndelay=5w\n`, '60 <No cause specified>'],
  ['an alert quoted below its headers', `${SUBJECT}\n\nok\nFrom: monitor\ndelay=5w\n`, '60 ok'],
  ['an encoded subject', 'Subject: =?UTF-8?Q?AW:_Xymon_=5B4711=5D_msg=3Dl=C3=A4uft?=\n\n', '60 l\xc3\xa4uft'],
  ['base64', `${SUBJECT}\nContent-Transfer-Encoding: base64\n\n${btoa('delay=1d\non it')}\n`, '1440 on it'],
  ['HTML', `${SUBJECT}\nContent-Type: text/html\n\n<div>delay=5</div><div>on <b>it</b></div>`, '5 on it'],
  ['a full name', `From: On Call <ops@example.com>\n${SUBJECT}\n\nok`, '60 ok\nAcked by: On Call ops@example.com'],
])('reads %s', async (_, mail, want) => {
  expect(await ackFor(Buffer.from(mail))).toBe(`xymondack 4711 ${want}`);
});

test.each([
  [`Auto-Submitted: auto-replied\n${SUBJECT}\n\naway`, 'an automatic reply'],
  ['Subject: lunch\n\n', 'expected a subject like'],
  ['', 'expected a subject like'],
])('refuses %j', async (mail, complaint) => {
  await expect(ackFor(Buffer.from(mail))).rejects.toThrow(complaint);
});

test('xymon-mailack acknowledges at the daemon, and has the mail kept while that is away', async () => {
  const site = await Site.create({ hosts: '127.0.0.1 db\n' });
  expect((await site.run('xymon-mailack', [], `${SUBJECT}\n\n`)).code).toBe(75);
  expect(await site.run('xymon-mailack', [], 'Subject: lunch\n\n')).toMatchObject({
    code: 0,
    err: expect.stringContaining('lunch'),
  });
  await site.startDaemon();
  await site.send('status db.cpu red');
  const field = async (name) => (await site.send(`xymondboard test=cpu fields=${name}`)).trim();
  await site.run('xymon-mailack', [], `${SUBJECT.replace('4711', await field('cookie'))} DELAY=2h\n\non it\n`);
  expect(await field('ackmsg')).toBe('on it');
  expect(((await field('acktime')) - Date.now() / 1000) / 3600).toBeCloseTo(2, 1);
});
