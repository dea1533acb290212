import { expect, test } from 'vitest';
import { DistributeWorker } from '../../channels/distribute/worker.js';
import { feedWorker } from '../../channels/transport/worker.js';
import { filesIn, message, order, START_SEC } from '../support/messages.js';
import { mockServer } from '../support/mock-server.js';
import { freePort } from '../support/ports.js';
import { Site, until } from '../support/site.js';

const status = (host, text) =>
  message(
    'status',
    host,
    START_SEC,
    `|${host}|cpu|${START_SEC + 99}|red||green|${START_SEC}\nstatus ${host}.cpu ${text}`,
  );
const note = (host, text) => message('notes', host, START_SEC, `${host}\nnotes ${host}\n${text}`);

test('xymond_filestore keeps the latest note of each host, and a rename overwrites none', async () => {
  const site = await Site.create();
  const stream = [
    note('a', 'old'),
    note('a', 'new\n'),
    note('b', 'of b'),
    note('c', 'of c'),
    note('d', ''),
    note('../x', 'y'),
  ];
  const orders = [order('renamehost', 0, 'a', 'b'), order('renamehost', 0, 'c', 'e'), order('drophost', 0, 'd')];
  const { err } = await site.run('xymond_filestore', ['--notes'], [...stream, ...orders].join(''));
  expect(filesIn(site, 'www')).toEqual({ 'notes/a': 'new\n', 'notes/b': 'of b', 'notes/e': 'of c' });
  expect(err).toContain('cannot be the name of a file');
  expect(err).toContain('is left where it is');
});

test('xymond_filestore --html keeps pages on which status text cannot run', async () => {
  const site = await Site.create();
  const stream = [status('a', 'red'), status('a.test', 'red busy\n<script>x</script>'), order('drophost', 0, 'a')];
  await site.run('xymond_filestore', ['--html', '--htmldir=www/pages', '--htmlext=htm'], stream.join(''));
  expect(filesIn(site, 'www')).toEqual({ 'pages/a.test.cpu.htm': expect.stringContaining('&lt;script&gt;x') });
});

test('xymond_capture takes a list of colours', async () => {
  const site = await Site.create();
  const printed = async (colors) => (await site.run('xymond_capture', [`--colors=${colors}`], status('a', 'red'))).out;
  expect(await Promise.all(['yellow,red', 'yellow,green'].map(printed))).toEqual([
    expect.stringContaining('a.cpu red'),
    '',
  ]);
});

test('xymond_capture runs its command once for each quiet spell, and at its end', async () => {
  const site = await Site.create();
  const worker = site.spawn('xymond_capture', '--batch-command=grep -c "^##"', '--batch-timeout=0.1');
  worker.stdin.write(status('a', 'red') + status('b', 'red'));
  await until(() => worker.out === '2\n');
  worker.stdin.end(status('c', 'red'));
  await until(() => worker.out === '2\n1\n');
});

test('xymond_distribute keeps commands, in order, for a peer that is away, and serves the others meanwhile', async () => {
  const [site, near, away] = await Promise.all([1, 2, 3].map(() => Site.create({ hosts: '127.0.0.1 a\n' })));
  await near.startDaemon();
  const worker = site.spawn('xymond_distribute', ...[away, near].map(({ port }) => `--peer=127.0.0.1:${port}`));
  const disable = (column, untilSec) => message('enadis', 'a', START_SEC, `a|${column}|${untilSec}|why`);
  await near.send('status a.cpu red');
  worker.stdin.write(disable('cpu', -1) + order('renametest', 0, 'a', 'cpu', 'load'));
  const hasAll = async (peer) => (await peer.send('xymondboard test=load fields=color')) === 'blue\n';
  await until(async () => (await hasAll(near)) && worker.err.includes('cannot pass commands on'));
  // The worker is held while the peer gets the status that the commands are about.
  worker.kill('SIGSTOP');
  try {
    await away.startDaemon();
    await away.send('status a.cpu red');
  } finally {
    worker.kill('SIGCONT');
  }
  await until(() => hasAll(away));
});

test('xymond_distribute sends what follows a disable that has run out', async () => {
  const port = await freePort();
  const received = await mockServer(port);
  const worker = new DistributeWorker([{ host: '127.0.0.1', port }]);
  await feedWorker(worker, [message('enadis', 'a', START_SEC, 'a|cpu|1|over'), order('drophost', 0, 'a')]);
  await expect.poll(() => received).toEqual(['drop a']);
});

test('xymond_distribute ends though a peer is away, and says what that missed', async () => {
  const site = await Site.create();
  const { err } = await site.run('xymond_distribute', [`--peer=127.0.0.1:${site.port}`], order('drophost', 0, 'a'));
  expect(err).toContain('1 commands did not reach');
});

test.each([
  ['xymond_filestore --data --notes', 'each need a worker of their own'],
  ['xymond_filestore --data --only=cpu', 'no effect with --data'],
  ['xymond_filestore --htmlext=htm', 'no effect without --html'],
  ['xymond_filestore --html --multigraphs=disk', '--multigraphs is not supported'],
  ['xymond_capture --hosts=(', '--hosts takes a regular expression'],
  ['xymond_capture --colors=red,pink', '--colors takes colours'],
  ['xymond_capture --batch-timeout=5', 'needs a --batch-command'],
  ['xymond_distribute', 'name a server with --peer'],
])('%s is told: %s', async (line, complaint) => {
  const [program, ...options] = line.split(' ');
  expect((await (await Site.create()).run(program, options)).err).toContain(complaint);
});
