import fs from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { formatDiagnostic } from '../../lib/config/diagnostics.js';
import { readSource } from '../../lib/config/source.js';
import { parseHosts } from '../../lib/hosts/parse.js';
import { entryLine, parseCritical } from '../../web/critical/config.js';
import { dutyOf } from '../../web/critical/duty.js';
import { readEntry } from '../../web/critical/entry-form.js';
import { withChanges } from '../../web/critical/rewrite.js';
import { Query } from '../../web/http/query.js';
import { Refusal } from '../../web/http/refusal.js';
import { scratchFolder, until, writeFile } from '../support/site.js';
import { webSite } from '../support/web.js';

function sourceOf(text, folder = scratchFolder()) {
  writeFile(`${folder}/critical.cfg`, Buffer.from(text, 'latin1'));
  return readSource(`${folder}/critical.cfg`);
}

describe('critical.cfg', () => {
  const noon = new Date(2027, 0, 6, 12).getTime() / 1000;
  test.each([
    ['counts in any case', 'WEB|CPU||||2|||', '', 2],
    ['counts from its first second to its last', `web|cpu|${noon}|${noon}||2|||`, '', 2],
    ['has not started', `web|cpu|${noon + 1}|||2|||`, '', undefined],
    ['has ended', `web|cpu||${noon - 1}||2|||`, '', undefined],
    ['counts in its second window', 'web|cpu|||0:0000:2400,W:0800:1200|2|||', '', 2],
    ['is past its hours', 'web|cpu|||W:0800:1159|2|||', '', undefined],
    ['gives way to the next while it is out of force', 'web|cpu|||0:0000:2400|1|||\nweb|cpu||||3|||', '', 3],
    ['is cloned', 'web|=A b\na B|cpu||||3|||', '', 3],
    ["beats the template's even when it is off", 'web|=t\nt|cpu||||3|||\nweb|cpu||||0|||', '', undefined],
    ['beats the tag', 'web|cpu||||3|||', 'NK:cpu', 3],
    ['comes from the tag', '', 'NK:disk,cpu NKTIME=W:0800:1700', 1],
    ['does not come from a tag outside its hours', '', 'NK:cpu NKTIME=W:1300:1700', undefined],
  ])('at Wednesday noon, an entry %s', (_, text, tags, priority) => {
    const hosts = parseHosts(sourceOf(`10.0.0.1 web # ${tags}\n`), true);
    const duty = dutyOf(parseCritical(sourceOf(text)), hosts, { host: 'web', column: 'cpu', color: 'red' }, noon);
    expect(duty?.priority).toBe(priority);
  });

  test.each([
    ['web cpu 1', 'expected "HOST|TEST|START'],
    ['web|cpu|2027-01-01|||1|||', 'expected a Unix time or nothing for the start and the end, but found "2027-01-01"'],
    ['web|cpu|||W:8:17|1|||', 'expected times such as W:0800:1700,6:0900:1200, but found "W:8:17"'],
    ['web|cpu||||high|||', 'expected a priority such as 1, 2 or 3, but found "high"'],
    ['web|=nobody', 'there is no entry for "nobody" to clone'],
    ['db|CPU||||2|||', 'this has no effect, since line 1 comes first for db'],
  ])('%s is reported, and the good line stays', (line, message) => {
    const { entries, diagnostics } = parseCritical(sourceOf(`db|cpu||||1|||\n${line}\n`));
    expect(diagnostics.map(formatDiagnostic)).toEqual([expect.stringContaining(`critical.cfg:2: ${message}`)]);
    expect(entries.get('db')[0].priority).toBe(1);
  });

  test('whatever the form takes is read back as the same entry', () => {
    const folder = scratchFolder();
    const unit = fc.constantFrom(...'ab#=\\| \n\u00a0à', 'include ');
    const text = fc.string({ unit, minLength: 1, maxLength: 4 });
    let taken = 0;
    const property = fc.property(text, text, (HOSTNAME, EXTRA) => {
      const form = new URLSearchParams({ HOSTNAME, EXTRA, SERVICE: 'cpu', PRIORITY: '1', CRITWKDAYS: '1' });
      let entry;
      try {
        entry = readEntry(new Query('', form.toString()), 'oncall');
      } catch (error) {
        return void expect(error).toBeInstanceOf(Refusal);
      }
      taken++;
      const { entries } = parseCritical(sourceOf(`${entryLine(entry)}\n`, folder));
      expect([...entries.values()].flat()).toMatchObject([entry]);
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
    expect(taken).toBeGreaterThan(50);
  });

  test.each([
    ['keeps CRLF', '# a\r\nb\r\n', [{ old: { line: 2 }, text: 'x' }, { text: 'y' }], '# a\r\nx\r\ny\r\n'],
    ['takes a continued line whole', 'a\\\nb\nc\n', [{ old: { line: 1 } }], 'c\n'],
    ['ends an open last line', 'a', [{ text: 'y' }], 'a\ny\n'],
    ['is not swallowed by a backslash', '# a\\\n', [{ text: 'y' }], '# a\\\n\ny\n'],
  ])('an edit %s', (_, before, changes, after) => expect(withChanges(before, changes)).toBe(after));
});

const hosts = '10.0.0.1 web # NK:http\npage shop Shop\n10.0.0.2 till #\n10.0.0.3 db #\n';
const users = ['oncall', 'clerk'];
const groups = 'root: oncall\nshop: clerk\n';
const EDITOR = '/xymon-seccgi/criticaleditor.sh';
const ACK = '/xymon-seccgi/ackinfo.sh';
const rowsOf = (html) => [...html.matchAll(/<tr id="([^"]+)"/g)].map(([, id]) => id);

test('the view, its acks and the status page', async () => {
  const config = `till|disk||||2|Storage|See <a href="/help">this</a><script>x</script>|\nweb|cpu||||3|Web||\ninclude more.cfg\n`;
  const site = await webSite({ hosts, users, groups, files: { 'etc/critical.cfg': config, 'etc/more.cfg': '' } });
  for (const status of ['web.cpu red busy', 'web.http red down', 'web.msgs red', 'till.disk yellow full', 'db.cpu red'])
    await site.send(`status ${status}`);
  const view = (query = '', as = 'oncall') => site.html(`criticalview.sh?${query}`, { as });
  const html = await view();
  expect(rowsOf(html)).toEqual(['web|http', 'till|disk', 'web|cpu']);
  expect(html).toMatch(/<body class="red".* data-events=/);
  expect(html).toContain('See <a href="/help">this</a>&lt;script&gt;');
  expect(html).toContain('>new</b>');
  expect(await view('OLDLIMIT=0')).not.toContain('>new</b>');
  expect(rowsOf(await view('maxprio=2&MINCOLOR=red'))).toEqual(['web|http']);
  expect(await view('wall')).toContain('data-wall');
  await until(async () => (await view('EVCOUNT=10')).includes('HISTFILE=web.cpu'));
  expect(await view('EVCOUNT=10')).not.toContain('HISTFILE=web.msgs');
  const limited = await view('EVCOUNT=10', 'clerk');
  expect([rowsOf(limited), limited.includes('web.'), /class="yellow"/.test(limited)]).toEqual([
    ['till|disk'],
    false,
    true,
  ]);
  await until(async () => rowsOf(await view('MAXAGE=0')).length === 0);
  for (const query of ['MAXPRIO=x', 'MINCOLOR=pink', 'WANTACKED=maybe', 'MAXAGE=-1', 'ACKLEVEL=1.5'])
    expect((await site.ask(`hobbit-nkview.sh?${query}`, { as: 'oncall' })).status, query).toBe(400);
  site.write('etc/more.cfg', 'db|cpu||||1|||\nnonsense\n');
  expect(await view()).toMatch(/critical.cfg has 1 fault.*"db\|cpu"/s);

  const ack = async (form, as = 'oncall') => (await site.ask(ACK, { as, form })).status;
  const one = { HOST: 'web', SERVICE: 'cpu' };
  expect([await ack(one, ''), await ack(one, 'clerk'), await ack({ ...one, HOST: 'nobody' })]).toEqual([401, 403, 404]);
  expect([await ack({ ...one, VALIDITY: 0 }), await ack({ ...one, HOST: 'web\n2' }), await ack({})]).toEqual([
    400, 400, 400,
  ]);
  expect(await ack({ ...one, LEVEL: 2, VALIDITY: -1, NOTE: 'mine:\nreally' })).toBe(303);
  expect(rowsOf(await view())).toContain('web|cpu');
  expect(rowsOf(await view('ACKLEVEL=2'))).not.toContain('web|cpu');
  expect(await ack({ ...one, ALLTESTS: 'on' })).toBe(303);
  expect(
    await ack(
      [
        ['target', 'till|disk'],
        ['target', 'db|cpu'],
      ],
      'clerk',
    ),
  ).toBe(303);
  expect(await view()).toMatch(/<body class="green".*4 acknowledged/s);
  expect(rowsOf(await view('WANTACKED=yes'))).toHaveLength(4);
  expect(await site.html('/xymon-seccgi/audit', { as: 'oncall' })).toContain('acknowledged at level 2');

  const status = (query) => site.html(`svcstatus.sh?${query}`, { as: 'oncall' });
  expect(await status('HOST=web&SERVICE=cpu&NKPRIO=1')).toMatch(
    /priority 3 · Web.*Level 2 ack by oncall.*mine: really.*ackinfo.sh/s,
  );
  await site.send('status db.msgs red');
  expect(await status('HOST=db&SERVICE=msgs')).not.toContain('ackinfo.sh');
  expect(await status('HOST=db&SERVICE=msgs&NKPRIO=2&NKTTGROUP=DBA&NKTTEXTRA=<b>call')).toMatch(
    /priority 2 · DBA.*&lt;b&gt;call.*name="target" value="db\|msgs"/s,
  );
});

test('with nothing set up it says how to start, and an ack that the daemon refuses is no success', async () => {
  const site = await webSite({ hosts: '10.0.0.1 web #\n', daemon: ['--maint-senders=127.0.0.9'] });
  await site.send('status web.cpu red');
  expect(await site.html('criticalview.sh')).toContain('No test is critical yet');
  expect((await site.ask(ACK, { as: 'oncall', form: { HOST: 'web', SERVICE: 'cpu' } })).status).toBe(502);
  const form = { action: 'save', HOSTNAME: 'web', SERVICE: 'cpu', PRIORITY: 1, CRITWKDAYS: '*' };
  await site.ask(EDITOR, { as: 'oncall', form });
  expect(rowsOf(await site.html('criticalview.sh'))).toEqual(['web|cpu']);
});

test('the editor changes only its own lines', async () => {
  const kept = '# caf\xe9\nnot a line\ndirectory critical.d\n';
  const files = { 'etc/critical.cfg': Buffer.from(kept, 'latin1'), 'etc/critical.d/db': 'db|cpu||||1|||\n' };
  const site = await webSite({ hosts, users, groups, files });
  fs.chmodSync(site.path('etc/critical.cfg'), 0o664);
  const post = (form, as = 'oncall') => site.ask(EDITOR, { as, form });
  const list = (query = '') => site.html(`${EDITOR}?${query}`, { as: 'oncall' });
  const idOf = async (text) => /name="delete" value="([^"]+)"/.exec(await list(`q=${text}`))[1];
  const entry = { action: 'save', HOSTNAME: 'Unix', SERVICE: 'disk', PRIORITY: 2, CRITWKDAYS: 'W', GROUP: 'Ops' };
  expect([(await post(entry, '')).status, (await post(entry, 'clerk')).status]).toEqual([401, 403]);
  expect(await list()).toContain('critical.cfg:2: expected');

  await post({ ...entry, CRITSTARTHOUR: '08:00', CRITENDHOUR: '17:30', END: '2037-01-01T00:00' });
  expect(site.read('etc/critical.cfg').slice(kept.length)).toMatch(
    /^Unix\|disk\|\|2114380800\|W:0800:1730\|2\|Ops\|\|oncall [\d :-]+\n$/,
  );
  expect(site.read('etc/critical.cfg.bak')).toBe(kept);
  expect(['', '.bak'].map((end) => fs.statSync(site.path(`etc/critical.cfg${end}`)).mode & 0o777)).toEqual([
    0o664, 0o664,
  ]);
  expect(await list()).toContain('Mon–Fri 08:00–17:30, until 2037-01-01');
  expect(await list('HOSTNAME=unix&SERVICE=disk')).toMatch(/value="5" checked.*value="6">.*value="17:30"/s);

  const id = await idOf('Unix|disk');
  expect((await post({ ...entry, id, PRIORITY: 1 })).status).toBe(303);
  expect((await post({ action: 'clone', template: 'unix', clones: 'web, till' })).status).toBe(303);
  const before = site.read('etc/critical.cfg');
  for (const [form, code, words] of [
    [{ ...entry, id }, 409, 'meanwhile'],
    [entry, 409, 'has an entry for these times already'],
    [{ ...entry, EXTRA: 'keep|this' }, 400, '>keep|this</textarea>'],
    [{ ...entry, CRITWKDAYS: '' }, 400, 'Tick at least one day'],
    [{ ...entry, START: '2030-01-01', END: '2029-01-01' }, 400, 'must end after'],
    [{ action: 'clone', template: 'Unix', clones: 'typo' }, 404, 'typo is not in hosts.cfg'],
    [{ delete: await idOf('Unix|disk') }, 409, 'Remove its 2 clones first'],
  ]) {
    const answer = await post(form);
    expect([answer.status, await answer.text()]).toEqual([code, expect.stringContaining(words)]);
  }
  expect(site.read('etc/critical.cfg')).toBe(before);

  await Promise.all(['a', 'b', 'c'].map((SERVICE) => post({ ...entry, SERVICE })));
  for (const text of ['web|=', 'till|=', 'Unix|a', 'Unix|b', 'Unix|c', 'Unix|disk', 'db|cpu'])
    await post({ delete: await idOf(text) });
  expect([site.read('etc/critical.cfg'), site.read('etc/critical.d/db')]).toEqual([kept, '']);
  expect(await list()).toContain('No test is in critical.cfg yet');
  expect(await site.html('/xymon-seccgi/audit', { as: 'oncall' })).toMatch(
    /deleted a critical test.*changed a critical test/s,
  );
});
