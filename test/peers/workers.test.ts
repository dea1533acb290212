import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { filesIn, message, order } from '../support/messages.js';
import { describeWithPeers } from '../support/peers.js';
import { Site, until } from '../support/site.js';

const nowSec = Math.floor(Date.now() / 1000);
const status = (host, column, color, text, agoSec = 0) =>
  message(
    'status',
    host,
    nowSec,
    `|${host}|${column}|${nowSec + 999}|${color}||green|${nowSec - agoSec}|0||0||0|linux|p|0|\nstatus+5 ${host}.${column} ${text}`,
  );
const data = (host, column, text) =>
  message('data', host, nowSec, `|${host}|${column}||\ndata ${host}.${column}${text}`);
const enadis = (host, column, untilSec, why = '') =>
  message('enadis', host, nowSec, `${host}|${column}|${untilSec}|${why}`);
const ORDERS = [
  order('renametest', 0, 'a.test', 'cpu', 'load'),
  order('droptest', 0, 'a.test', 'old'),
  order('renamehost', 0, 'a.test', 'new.test'),
  order('drophost', 0, 'gone'),
];

/** What `look` finds with the real programs, and with ours. */
const both = (look, options = {}) =>
  Promise.all(['xymon', 'bigboard'].map(async (kind) => look(await Site.create({ kind, ...options }))));

const PROGRAMS = ['xymond', 'xymond_filestore', 'xymond_capture', 'xymond_distribute', 'combostatus', 'xymon-mailack'];

describeWithPeers(PROGRAMS, 'the small workers, beside the real ones', () => {
  // The real one takes the age from its own clock, so a few minutes may have been added.
  const STATUSES = [
    status('a.test', 'cpu', 'red', 'red caf\xe9\nmore\n', 90_000),
    status('a.test', 'old', 'green', 'green'),
    status('b', 'disk', 'purple', 'green one line', 7200),
    status('gone', 'cpu', 'yellow', 'yellow x'),
  ];

  test.each([
    { options: ['--status'], stream: [...STATUSES, ...ORDERS] },
    { options: ['--status', '--only=disk,old'], stream: STATUSES },
    {
      options: ['--data'],
      stream: [
        data('a.test', 'cpu', '\nfirst\n'),
        data('a.test', 'cpu', ' rest\nsecond\n'),
        data('b', 'x', '  \n\n y'),
        ...ORDERS,
      ],
    },
    {
      options: ['--enadis'],
      stream: [
        ...['cpu', 'old', 'on'].map((column) => enadis('a.test', column, nowSec + 600, 'why')),
        enadis('a.test', 'on', 0),
        enadis('b', 'x', -1, 'until OK'),
        ...ORDERS,
      ],
    },
  ])('xymond_filestore $options writes the same files', async ({ options, stream }) => {
    const [real, ours] = await both(async (site) => {
      fs.mkdirSync(site.path('out'));
      await site.run('xymond_filestore', [...options, `--dir=${site.path('out')}`], stream.join(''));
      return Object.entries(filesIn(site, 'out')).map(([name, text]) => [
        name,
        text.replace(/\d+ minutes/, (minutes) => (parseInt(minutes) < 5 ? 'few minutes' : minutes)),
        options[0] !== '--data' && fs.statSync(site.path(`out/${name}`)).mtimeMs,
      ]);
    });
    expect(real).not.toEqual([]);
    expect(ours).toEqual(real);
  });

  const CLIENTS = [
    message('client', 'b', nowSec, 'b|linux|linux|\nclient b.linux\n[date]\n'),
    message('clichg', 'b', nowSec, 'b|123\n\n[collector:]\n'),
    message('clichg', 'c', nowSec, 'c|123\n\n[collector:]\n'),
  ];
  test.each([
    { options: [], stream: [...STATUSES, data('b', 'x', '\n1\n'), ...ORDERS] },
    { options: ['--hosts=^A|gone', '--exhosts=one'], stream: STATUSES },
    { options: ['--tests=cpu|disk', '--extests=^D'], stream: STATUSES },
    { options: ['--colors=purple'], stream: STATUSES },
    { options: ['--client', '--hosts=b'], stream: CLIENTS },
  ])('xymond_capture $options prints the same', async ({ options, stream }) => {
    const [real, ours] = await both(async (site) =>
      (await site.run('xymond_capture', options, stream.join(''))).out.replace(/^\d.*Expecting.*\n/m, ''),
    );
    expect(real).toContain('## @@');
    expect(ours).toBe(real);
  });

  test('xymond_distribute sends the same commands', async () => {
    const [real, ours] = await both(async (site) => {
      const heard = [];
      const peer = net.createServer(async (socket) => heard.push(Buffer.concat(await socket.toArray()).toString()));
      await once(peer.listen(0, '127.0.0.1'), 'listening');
      onTestFinished(() => void peer.close());
      const untilSec = Math.floor(Date.now() / 1000) + 659;
      const stream = [
        enadis('a.test', 'cpu', untilSec, 'why\\nmore\\px'),
        enadis('b', 'x', -1, 'y'),
        enadis('b', 'x', 0),
        ...ORDERS,
      ];
      await site.run('xymond_distribute', [`--peer=127.0.0.1:${peer.address().port}`], stream.join(''));
      await until(() => heard.length === stream.length);
      return heard;
    });
    expect(ours).toEqual(real);
  });

  const EXPRESSIONS = [
    ...['+', '-', '*', '/', '%', '|', '&', '||', '&&', '>', '<', '>=', '<=', '=='].flatMap((sign) =>
      ['7 ? 2', '3 ? 3', '0 ? 5'].map((form) => form.replace('?', () => sign)),
    ),
    ...['1 + 2 * 3', '1 + (2 * 3)', '1 || 0 && 0', '2 > 1 + 5', '((4)) - (9 - 2) / 2', '-3 + 1', '2 * -3', '1 #'],
    ...['red', 'yellow', 'green', 'clear', 'blue'].map((color) => `a.test.${color}`),
    '(a.test.red + a.test.green + a.test.red) >= 1 # the farm',
    'b\\-x\\_y.http || no.such',
    'c.t0 + c.t3',
  ];
  test.each([[[]], [['--quiet']], [['--error-colors=yellow,blue']]])(
    'combostatus %j reports the same',
    async (options) => {
      const files = { 'etc/combo.cfg': EXPRESSIONS.map((text, index) => `c.t${index} = ${text}\n`).join('') };
      const hosts = '127.0.0.1 a.test\n127.0.0.1 b-x_y\n127.0.0.1 c\n';
      const [real, ours] = await both(
        async (site) => {
          const { kind } = site;
          await Object.assign(site, { kind: 'xymon' }).startDaemon();
          for (const color of ['red', 'yellow', 'green', 'clear', 'blue'])
            await site.send(`status a,test.${color} ${color}`);
          await site.send('status b-x_y.http red');
          await Object.assign(site, { kind }).run('combostatus', options);
          return until(async () => {
            const board = await site.send('xymondboard host=^c$ test=^t[0-9] fields=testname,color,msg');
            const lines = board
              .replace(/\w{3} \w{3} [ \d]\d [\d:]{8} \d{4}/g, 'DATE')
              .trim()
              .split('\n');
            return lines.length === EXPRESSIONS.length && lines.sort();
          });
        },
        { hosts, files },
      );
      expect(ours).toEqual(real);
    },
  );

  test.each([
    ['Re: Xymon [4711] db.example.com:cpu CRITICAL (RED)', '\nfixing\n'],
    ['Re: Xymon [4711] db:cpu DELAY=2h', ''],
    ['Re: Xymon [4711] db:cpu delay=30 msg=on it', 'delay=1d\nbody\n'],
    ['Re: BB [4711]', 'delay 1h30m\n\n  hi there\n'],
    ['Re: Xymon [4711]', 'ack=12\nfoo\n'],
    ['hello', 'ack=12\n'],
    ['Xymon [-4711]', 'x\n'],
  ])('xymon-mailack makes the same of %j, %j', async (subject, body) => {
    const mail = `From: ops@example.com\nSubject: ${subject}\n\n${body}`;
    const [real, ours] = await both(async (site) => (await site.run('xymon-mailack', ['--debug'], mail)).out);
    expect(real).toContain('xymondack');
    expect(ours).toBe(real);
  });
});
