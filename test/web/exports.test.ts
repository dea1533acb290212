import fs from 'node:fs';
import { stringify } from 'csv-stringify/sync';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createRrd } from '../../lib/rrd/file.js';
import { describeColumn } from '../../web/exports/column-descriptions.js';
import { sixDecimals } from '../../web/exports/perfdata-formats.js';
import { parseTable } from '../../web/exports/site-tables.js';
import { ROOT } from '../support/site.js';
import { webSite } from '../support/web.js';

test.each([
  [1 / 128, '0.007812'],
  [-3 / 128, '-0.023438'],
  [2 / 3, '0.666667'],
  [1e21, '1000000000000000000000.000000'],
])('%d is written as %s', (value, text) => expect(sixDecimals(value)).toBe(text));

test.each([
  ['semicolons', 'Host;Room\nweb;Café, 1\n'],
  ['a byte-order mark, commas and CRLF', '\ufeffHost,Room\r\n\r\nweb,"Café, 1"\r\n'],
  ['UTF-16 and tabs', Buffer.from('\ufeffHost\tRoom\nweb\tCafé, 1', 'utf16le')],
  ['Windows-1252 and a sep line', Buffer.from('sep=:\nHost:Room\nweb:Café, 1', 'latin1')],
  ['a title', 'Our hosts\nHost;Room\n web ;Café, 1'],
])('a table with %s is read', (_, file) => {
  expect(parseTable(Buffer.from(file))).toEqual({ headings: ['Host', 'Room'], rows: [['web', 'Café, 1']] });
});

test('a table is read as a spreadsheet wrote it, and no text is refused', () => {
  const text = fc.string({ unit: fc.constantFrom(...'a;,"\né') });
  const cell = text.map((inner) => `x${inner}x`);
  const property = fc.property(
    fc.array(fc.tuple(cell, cell)),
    fc.constantFrom(...';,\t'),
    text,
    (rows, delimiter, any) => {
      expect(parseTable(Buffer.from(stringify([['A', 'B'], ...rows], { delimiter }))).rows).toEqual(rows);
      expect(() => parseTable(Buffer.from(any))).not.toThrow();
    },
  );
  fc.assert(property, { seed: 1 });
});

test('every service of the shipped protocols.cfg has a description', () => {
  const names = fs.readFileSync(`${ROOT}/etc/protocols.cfg`, 'utf8').match(/(?<=^\[.*?)(?<=[[|])[\w-]+(?=[\]|])/gm);
  expect(names).toContain('ssh2');
  expect(names.filter((name) => !describeColumn(name))).toEqual([]);
});

test('the old URLs', async () => {
  const site = await webSite({
    hosts: `10.0.0.10 web # https://me:secret@web/ ldaplogin=me:secret COMMENT:=1+1 NK:cpu\npage shop Shop\n10.0.0.9 till # ssh\n`,
    users: ['oncall', 'clerk', 'storage'],
    groups: 'root: oncall\nshop: clerk\ndisk: storage\n',
    files: {
      'etc/hostinfo.csv': 'Host;Owner\nWEB;<b>Web</b><script>\ntill;Shop\n',
      'etc/columndoc.csv': 'Column;Description;\ndisk;Our <a href="/disks">own</a> words;\n',
      'www/help/backup.html': 'help',
    },
  });
  fs.symlinkSync('xymonpasswd', site.path('etc/link.csv'));
  for (const status of ['web.cpu red a|b ]]> \x01', 'web.disk red', 'till.cpu yellow'])
    await site.send(`status ${status}`);
  const startSec = Date.UTC(2024, 0, 1) / 1000;
  const definition = {
    stepSec: 3600,
    sources: [{ name: 'la', type: 'GAUGE', heartbeatSec: 7200, min: NaN, max: NaN }],
    archives: [{ consolidation: 'AVERAGE', xff: 0.5, stepsPerRow: 1, rows: 48 }],
  };
  const updates = [1, 2, 3, 4, 5].map((n) => ({ timeSec: startSec + n * 3600, values: new Map([['la', `-${n}`]]) }));
  for (const host of ['web', 'till']) createRrd(site.path(`var/rrd/${host}/la.rrd`), definition, startSec, updates);
  site.write('var/rrd/till/disk,root.rrd', 'damaged');
  const get = (path, as = 'oncall') => site.html(path, { as });
  const fed = async (path, as?) =>
    [...(await get(path, as)).matchAll(/HOST=(\w+)&SERVICE=(\w+)/g)].map(([, h, c]) => `${h}.${c}`);

  expect(await get('appfeed.sh')).toContain('<![CDATA[red a|b ]]]]><![CDATA[> ?]]>');
  expect(await fed('appfeed.sh', 'clerk')).toEqual(['till.cpu']);
  expect(await fed('appfeed.sh', 'storage')).toEqual(['web.disk']);
  expect(await fed('appfeed.sh?filter=ip=10', 'storage')).toEqual([]);
  expect(await fed('appfeed.sh?filter=tag=ssh')).toEqual(['till.cpu']);
  expect(await fed('appfeed.sh?filter=tag=secret')).toEqual([]);
  expect(await fed('appfeed-critical.sh')).toEqual(['web.cpu']);

  const period = 'STARTTIME=2024/01/01@02:00:00&ENDTIME=2024/01/01@02:30:00';
  const tillOnly = `"hostname","datasource","rrdcolumn","measurement","time","value"\n"till","la.rrd","la","pctbusy","20240101030000",-3.000000\n`;
  expect(await get(`hobbit-perfdata.sh?FORMAT=CSV&EXHOST=web&${period}`)).toBe(tillOnly);
  expect(await get(`perfdata.sh?CSV=,&${period}`, 'clerk')).toBe(tillOnly);

  expect(await get('hobbit-hostlist.sh?sort=ip&XMH_COMMENT=on')).toBe(
    "XMH_HOSTNAME,XMH_IP,XMH_COMMENT,\ntill,10.0.0.9,\nweb,10.0.0.10,'=1+1\n",
  );
  const withLogins = await get('hostlist.sh?filter=disk&XMH_RAW=on&XMH_LDAPLOGIN=on');
  expect(withLogins).toMatch(/\nweb,10.0.0.10,https:\/\/\*\*\*@web\/.*NK:cpu,\*\*\*\n$/);
  expect(withLogins).not.toMatch(/secret|till/);
  expect(await get('hostlist.sh?page=', 'clerk')).not.toContain('web');

  for (const [path, code, words, as = 'oncall'] of [
    ['appfeed.sh?filter=fields=XMH_RAW', 400, 'filter takes words'],
    ['appfeed.sh?filter=XMH_RAW=secret', 400, 'can hold a password'],
    ['appfeed.sh?filter=host=(', 400, 'at host='],
    ['appfeed.sh?filter=color=pink', 400, 'takes a list'],
    ['appfeed.sh?filter=nobody.cpu', 404, 'not in hosts.cfg'],
    ['perfdata.sh', 200, 'name="STARTTIME"'],
    ['perfdata.sh?FORMAT=pdf', 400, 'FORMAT takes'],
    ['perfdata.sh?FORMAT=XML&HOST=nobody', 404, 'No host'],
    ['perfdata.sh?FORMAT=XML&STARTTIME=soon', 400, 'takes a time'],
    ['perfdata.sh?FORMAT=XML&CUSTOMRRD=../web/la.rrd&CUSTOMDS=la', 400, 'name of a file', 'clerk'],
    ['perfdata.sh?FORMAT=XML&CUSTOMRRD=la.rrd&CUSTOMDS=x', 404, 'It has la.'],
    ['perfdata.sh?FORMAT=XML&CUSTOMRRD=disk,root.rrd&CUSTOMDS=pct', 503, 'Cannot read'],
    ['hostlist.sh', 200, 'name="XMH_PAGEPATH"'],
    ['hostlist.sh?XMH_NOTHING=on', 400, 'is no host item'],
    ['hostlist.sh?sort=size', 400, 'sort takes'],
    ['hostlist.sh?csvdelim=ab', 400, 'one character'],
    ['hostlist.sh?page=nowhere', 404, 'No page'],
    ['bb-csvinfo.sh?key=web', 200, '<b>Web</b>&lt;script&gt;'],
    ['csvinfo.sh?key=shop&column=1&delimiter=;', 200, '<dd>till</dd>', 'clerk'],
    ['csvinfo.sh?key=web', 404, 'no row for web', 'clerk'],
    ['csvinfo.sh?key=web&column=2', 400, 'from 0 to 1'],
    ['csvinfo.sh', 400, 'needs a key'],
    ['csvinfo.sh?key=web&db=none.csv', 404, 'no etc/none.csv'],
    ...['xymonpasswd', 'tokens', 'hosts.cfg', '../etc/hostinfo.csv', 'link.csv'].map((db) => [
      ...[`csvinfo.sh?key=oncall&delimiter=:&db=${db}`, 403, 'name of a .csv file'],
    ]),
    ['hobbitcolumn.sh?disk', 200, 'Our <a href="/disks">own</a> words', 'clerk'],
    ['columndoc.sh?conn', 200, 'answers a ping'],
    ['columndoc.sh?%3Cb%3E', 200, 'The &lt;b&gt; column'],
    ['columndoc.sh?constructor', 200, 'Nobody has described'],
    ['columndoc.sh', 400, 'name of a column'],
  ]) {
    const answer = await site.ask(path, { as });
    expect.soft([answer.status, await answer.text()], path).toEqual([code, expect.stringContaining(words)]);
  }
  expect((await site.ask('columndoc.sh?backup', { as: 'clerk' })).headers.get('location')).toBe(
    '/xymon/help/backup.html',
  );
});
