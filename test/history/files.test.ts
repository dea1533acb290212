import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { Site } from '../support/site.js';
import { change, filesIn, message, order, START_SEC } from '../support/messages.js';

const record = (site, ...stream) => site.run('xymond_history', ['--bb-files', '--minimum-free=0'], stream.join(''));
const events = async (site) => (await site.run('history')).out.split('\n').filter(Boolean);
const periods = (site, name) =>
  site
    .read(`var/hist/${name}`)
    .replace(/^.{25}/gm, '')
    .replaceAll('1796083', '');

describe('the history files', () => {
  test('are written only when asked for', async () => {
    const site = await Site.create();
    await site.run('xymond_history', [], change('a', 'cpu', 0, 'red'));
    expect(filesIn(site, 'var')).toEqual({});
    site.env.BIGBOARD_HISTORY_FILES = 'TRUE';
    const { err } = await site.run('xymond_history', ['--minimum-free=101'], change('a', 'cpu', 1, 'green', 'red'));
    expect(Object.keys(filesIn(site, 'var'))).toEqual(['hist/a', 'hist/a.cpu', 'hist/allevents']);
    expect(err).toContain('see --minimum-free');
  });

  test('and the record take a batch once, though it comes twice', async () => {
    const site = await Site.create();
    const batch = [
      change('a', 'cpu', 0, 'green'),
      change('a', 'cpu', 0, 'red', 'green'),
      change('b', 'cpu', 1, 'yellow'),
      order('drophost', 2, 'b'),
      order('renamehost', 3, 'a', 'b'),
      message('ack', 'b', START_SEC + 4, `b|cpu|127.0.0.1|${START_SEC + 99}\non it`),
    ];
    await record(site, ...batch);
    const once = [filesIn(site, 'var'), await events(site)];
    expect(periods(site, 'b.cpu')).toBe('green 200 0\nred 200');
    expect(once[1]).toHaveLength(3);
    await record(site, ...batch);
    expect([filesIn(site, 'var'), await events(site)]).toEqual(once);
  });

  test('can be narrowed to the texts of one column, and do without allevents', async () => {
    const site = await Site.create({ env: { SAVESTATUSLOG: 'FALSE,conn', XYMONALLHISTLOG: 'FALSE' } });
    await record(site, change('a', 'cpu', 0, 'red'), change('a', 'conn', 0, 'red'));
    expect(Object.keys(filesIn(site, 'var'))).toEqual([
      'hist/a',
      'hist/a.conn',
      'hist/a.cpu',
      'histlogs/a/conn/Tue_Dec_1_00:00:00_2026',
    ]);
  });

  test('join the records of both names in a rename', async () => {
    const site = await Site.create();
    await record(
      site,
      change('a', 'cpu', 0, 'red'),
      change('b', 'cpu', 50, 'green'),
      order('renamehost', 60, 'a', 'b'),
    );
    expect(periods(site, 'b.cpu')).toBe('red 200 50\ngreen 250');
    expect(Object.keys(filesIn(site, 'var/histlogs'))).toEqual([
      'b/cpu/Tue_Dec_1_00:00:00_2026',
      'b/cpu/Tue_Dec_1_00:00:50_2026',
    ]);
  });

  test('lose nothing to the drop of a host whose name is that of another file', async () => {
    const site = await Site.create();
    await record(site, change('a', 'cpu', 0, 'red'), order('drophost', 1, 'a.cpu'), order('drophost', 1, 'allevents'));
    expect(Object.keys(filesIn(site, 'var/hist'))).toEqual(['a', 'a.cpu', 'allevents']);
  });

  test('go on after a damaged line and after bad messages', async () => {
    const site = await Site.create({ files: { 'var/hist/a.cpu': 'half a li' } });
    const bad = [change('a', 'cpu', 0, 'pink'), order('drophost', 0, '..')];
    const { err } = await record(site, ...bad, change('a', 'cpu', 0, 'red'));
    expect(site.read('var/hist/a.cpu')).toBe(`half a li\nTue Dec  1 00:00:00 2026 red ${START_SEC}`);
    expect(err).toContain('expected a colour');
  });
});

describe('trimhistory', () => {
  async function siteWithPast(hosts = '127.0.0.1 a\n') {
    const site = await Site.create({ hosts });
    const steps = ['green', 'red', 'yellow'].map((color, step, all) =>
      change('a', 'cpu', 100 * step, color, all[step - 1]),
    );
    await record(site, change('shop', 'cpu', 0, 'red'), change('a', 'old', 0, 'red'), ...steps);
    return site;
  }
  const trim = (site, ...options) => site.run('trimhistory', [`--cutoff=${START_SEC + 150}`, ...options]);

  test('keeps what held at the cutoff and all that came later, and leaves foreign files alone', async () => {
    const site = await siteWithPast();
    site.write('var/hist/README', 'one\ntwo\n');
    site.write('var/histlogs/README', 'one\n');
    const { out, err } = await trim(site, '--drop', '--droplogs', '--progress');
    expect(out).toBe('Removed 1 old events and 1 whole columns\n');
    expect(periods(site, 'a.cpu')).toBe('red 300 100\nyellow 400');
    expect(site.read('var/hist/allevents').match(/ [a-z]{2} [a-z]{2} /g)).toEqual([' re gr ', ' ye re ']);
    expect(site.read('var/hist/README')).toBe('one\ntwo\n');
    expect(err).toContain('README holds no history');
    expect(Object.keys(filesIn(site, 'var/histlogs'))).toEqual(['README', 'a/cpu/Tue_Dec_1_00:03:20_2026']);
    expect(await events(site)).toHaveLength(3);
  });

  test('with --outdir changes no original', async () => {
    const site = await siteWithPast();
    const before = [filesIn(site, 'var'), await events(site)];
    expect((await trim(site, '--drop', '--droplogs', '--outdir=tmp')).err).toContain('--droplogs has no effect');
    expect([filesIn(site, 'var'), await events(site)]).toEqual(before);
    site.env.BIGBOARD_HISTORY_DB = site.path('tmp/history.db');
    expect(await events(site)).toHaveLength(3);
  });

  test('drops nothing while an include is missing, unless that is optional', async () => {
    const site = await siteWithPast('127.0.0.1 a\ninclude branch.cfg\n');
    const before = filesIn(site, 'var');
    expect(await trim(site, '--drop')).toMatchObject({ code: 1, err: expect.stringContaining('branch.cfg') });
    expect(filesIn(site, 'var')).toEqual(before);
    expect(await events(site)).toHaveLength(5);
    site.write('etc/hosts.cfg', '127.0.0.1 a\noptional include branch.cfg\n');
    expect((await trim(site, '--drop')).code).toBe(0);
    expect(fs.existsSync(site.path('var/hist/shop.cpu'))).toBe(false);
  });

  test.each([
    [[], '--cutoff is needed'],
    [['--cutoff=1796083200000'], 'far in the future'],
    [['--cutoff=1', '--outdir=nowhere'], '--outdir takes a folder'],
    [['--cutoff=1', '--progress=often'], '--progress takes a number'],
    [['--cutoff=1', '--dropsvcs'], 'cannot ask the daemon'],
  ])('refuses %j', async (options, complaint) => {
    const site = await Site.create({ hosts: '127.0.0.1 a\n' });
    expect(await site.run('trimhistory', options)).toMatchObject({ code: 1, err: expect.stringContaining(complaint) });
  });
});
