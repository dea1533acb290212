import { execFile } from 'node:child_process';
import fs from 'node:fs';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { describeWithPeers, XYMON_BIN } from '../support/peers.js';
import { rrdtool } from '../support/rrd.js';
import { until } from '../support/site.js';
import { webSite } from '../support/web.js';

const hosts = `10.0.0.10 web.test # COMMENT:front DOWNTIME=0:0100:0101
page branch Branch
10.0.0.9 db.test # NAME:"D B"
subpage lab Lab
10.0.0.200 App.test # NET:lab
10.0.0.3 idle.test #
`;
const REPORTING = ['web.test', 'db.test', 'App.test'];

/** Our site, with Debian's CGIs reading the same daemon and the same files. */
async function sharedSite(env = {}) {
  const site = await webSite({ hosts, env, files: { 'etc/critical.cfg': '' } });
  fs.symlinkSync(`${XYMON_BIN}/../web`, site.path('web'));
  for (const host of REPORTING) {
    for (const status of [
      'cpu red <b>high</b> & caf\xc3\xa9 \\n\nmore',
      'disk yellow full',
      'conn green',
      'msgs red \xe9',
    ])
      await site.send(`status ${host}.${status}`);
  }
  const theirs = async (name, query, ...args) => {
    const script = `/xymon-cgi/${name}.sh`;
    const { stdout } = await promisify(execFile)(`${XYMON_BIN}/${name}.cgi`, args, {
      encoding: 'latin1',
      maxBuffer: 1e8,
      env: {
        ...{ ...site.env, XYMONRRDS: site.path('var/rrd'), CGIBINURL: '/xymon-cgi', REMOTE_USER: 'dba' },
        ...{ REQUEST_METHOD: 'GET', SCRIPT_NAME: script, QUERY_STRING: query },
      },
    });
    return stdout.slice(stdout.indexOf('\n\n') + 2);
  };
  const ours = async (name, query) =>
    Buffer.from(await (await site.ask(`${name}.sh?${query}`)).arrayBuffer()).toString('latin1');
  const expectSame = async (name, query, sign) => {
    const wanted = await theirs(name, query);
    expect(wanted, query).toContain(sign);
    expect(await ours(name, query), query).toBe(wanted);
  };
  const edit = async (form) =>
    expect((await site.ask('/xymon-seccgi/criticaleditor.sh', { as: 'oncall', form })).status).toBe(303);
  /** Each alert of both views, as `host|test|priority|group|instructions`. */
  const views = async (query = '') => {
    const links = (await theirs('criticalview', query)).match(/HOST=[^"]*NKPRIO[^"]*/g) ?? [];
    const bodies = (await ours('criticalview', query)).split('<tbody id="_priority').slice(1);
    const ROW = /<tr id="([^"]+)".*?group">(.*?)<\/td><td class="half instructions">(.*?)<\/td>/g;
    return {
      theirs: links.map((link) => [...new URLSearchParams(link.replaceAll('&amp;', '&')).values()].join('|')).sort(),
      ours: bodies
        .flatMap((body) => [...body.matchAll(ROW)].map(([, id, ...texts]) => [id, parseInt(body), ...texts].join('|')))
        .sort(),
    };
  };
  return Object.assign(site, { theirs, ours, expectSame, edit, views });
}

const CGIS = ['appfeed', 'perfdata', 'hostlist', 'ghostlist', 'criticalview', 'criticaleditor'];

describeWithPeers([...CGIS.map((name) => `${name}.cgi`), 'rrdtool'], "beside Debian's CGIs", () => {
  test('appfeed, hostlist and ghostlist give the same bytes', async () => {
    const site = await sharedSite();
    const ack = async (host, column, text) =>
      site.send(
        `xymondack ${(await site.send(`xymondboard host=${host} test=${column} fields=cookie`)).trim()} 60 ${text}`,
      );
    await ack('web', 'cpu', 'on it\nAcked by: oncall (127.0.0.1)');
    await ack('web', 'disk', 'unsigned');
    await site.send('disable db.test.cpu 60 \nDisabled by: oncall @ 127.0.0.1\nReason: work\nand more\n');
    await site.send('disable db.test.disk -1 Reason: unsigned');
    await site.send('disable App.test.disk 5 note\nDisabled by: script');
    for (const filter of [
      '',
      'color=blue,green',
      'page=lab',
      'host=web+test=cpu|disk',
      'net=lab',
      'host=none',
      'db.test.msgs',
    ])
      await site.expectSame('appfeed', `filter=${filter}`, filter === 'host=none' ? '<StatusBoard>' : '<ServerStatus>');
    site.write(
      'etc/critical.cfg',
      'web.test|cpu||||7|||\nweb.test|disk|1|2||1|||\nApp.test|=web.test\ndb.test|msgs||||0|||\n',
    );
    const critical = await site.theirs('appfeed', '', `--critical=${site.path('etc/critical.cfg')}`);
    expect(critical.match(/<ServerStatus>/g)).toHaveLength(2);
    expect(await site.ours('appfeed-critical', '')).toBe(critical);

    const items = 'XMH_PAGEPATH=on&XMH_COMMENT=on&XMH_DOWNTIME=on&XMH_NET=on&XMH_DISPLAYNAME=on';
    for (const query of ['page=', 'page=branch&filter=conn', 'page=lab&sort=hostname', `page=&filter=info&${items}`])
      await site.expectSame('hostlist', `${query}&csvdelim=;`, 'App.test');

    for (const [name, last] of Object.entries({ Zed: 9, abe: 10, 'b-2': 20, b1: 100, B_3: 3 }))
      await site.send(`status ${name}.cpu red`, `127.0.0.${last}`);
    const ghostSec = Math.floor(Date.now() / 1000);
    await until(() => Date.now() / 1000 >= ghostSec + 1);
    await site.send('status late.cpu red');
    for (const query of ['', '&SORT=name', '&SORT=sender', '&SORT=time', '&MAXAGE=600', '&MAXAGE=0'])
      await site.expectSame('ghostlist', `TEXT${query}`, 'Zed');
  });

  test('perfdata gives the same bytes', async () => {
    const site = await sharedSite({ TZ: 'Europe/Copenhagen' });
    const startSec = Date.UTC(2024, 2, 28) / 1000;
    const files = {
      'web.test': {
        vmstat: 'cpu_idl',
        la: 'la',
        'memory.real': 'realmempct',
        'memory.swap': 'realmempct',
        'disk,root': 'pct',
      },
      'db.test': { la: 'la', 'memory.actual': 'realmempct', 'disk,var,log': 'pct', diskless: 'pct' },
      'App.test': { 'disk,C': 'pct', 'tcp.conn': 'sec' },
    };
    for (const [host, sources] of Object.entries(files)) {
      fs.mkdirSync(site.path(`var/rrd/${host}`));
      for (const [name, source] of Object.entries(sources)) {
        const path = site.path(`var/rrd/${host}/${name}.rrd`);
        const archives = ['RRA:AVERAGE:0.5:1:576', 'RRA:AVERAGE:0.5:6:576', 'RRA:AVERAGE:0.5:288:576'];
        rrdtool(
          'create',
          path,
          '--start',
          startSec,
          'DS:other:GAUGE:600:U:U',
          `DS:${source}:GAUGE:600:U:U`,
          ...archives,
        );
        const value = (n) => (n % 97 < 5 ? 'U' : ((n * name.length) % 1000) / 128 - 1);
        rrdtool('update', path, ...Array.from({ length: 1500 }, (_, n) => `${startSec + 300 * (n + 1)}:1:${value(n)}`));
      }
    }
    // The second has the change to summer time, and the last no figures at all.
    for (const [start, end] of [
      ['04/01', '04/02'],
      ['03/30', '04/01'],
      ['01/01', '05/01'],
      ['01/01', '01/02'],
    ]) {
      for (const format of ['FORMAT=XML', 'FORMAT=;', 'CSV=,'])
        await site.expectSame('perfdata', `STARTTIME=2024/${start}&ENDTIME=2024/${end}&${format}`, 'hostname');
    }
    for (const choice of ['HOST=^db', 'PAGEMATCH=lab', 'EXPAGEMATCH=lab', 'CUSTOMRRD=tcp.conn.rrd&CUSTOMDS=sec'])
      await site.expectSame('perfdata', `STARTTIME=2024/04/01&ENDTIME=2024/04/02&FORMAT=XML&${choice}`, '<value>');
  });

  test('each reads the critical.cfg that the other has written, and shows the same', async () => {
    const site = await sharedSite();
    const today = new Date().getUTCDay();
    const update = (fields) =>
      site.theirs('criticaleditor', `Update=1&CRITSTARTHOUR=0000&CRITENDHOUR=2400&${new URLSearchParams(fields)}`);
    const dates = (from, to) => ({
      'start-day': 2,
      'start-mon': 3,
      'start-yr': from,
      'end-day': 4,
      'end-mon': 5,
      'end-yr': to,
    });
    const entry = (HOSTNAME, SERVICE, PRIORITY, rest = {}) => ({
      ...{ HOSTNAME, SERVICE, PRIORITY, CRITWKDAYS: '*', GROUP: 'Unix', EXTRA: 'Call #1' },
      ...rest,
    });
    await update(entry('web.test', 'cpu', 1, dates(2020, 2037)));
    await update(entry('web.test', 'disk', 1, dates(2020, 2021)));
    await update(entry('web.test', 'msgs', 2, { CRITWKDAYS: (today + 3) % 7 }));
    await update(entry('Standard Unix', 'disk', 3));
    await site.theirs('criticaleditor', 'Clone=1&HOSTNAME=Standard+Unix&SERVICE=disk&CRITEDITADDCLONES=db.test');
    const first = await site.views();
    expect(first.theirs).toEqual(['db.test|disk|3|Unix|Call #1', 'web.test|cpu|1|Unix|Call #1']);
    expect(first.ours).toEqual(first.theirs);
    expect(await site.html('criticalview.sh')).not.toContain('class="fault"');

    await site.edit({ action: 'clone', template: 'standard unix', clones: 'App.test' });
    await site.edit(entry('App.test', 'msgs', 2, { action: 'save', GROUP: 'Web team', START: '2020-01-01T00:00' }));
    // Not on msgs: Debian's view can crash when a clone's last entry is out of force, even if its own editor wrote it.
    await site.edit(entry('App.test', 'cpu', 2, { action: 'save', START: '2037-01-01T00:00' }));
    await site.edit(entry('db.test', 'disk', 1, { action: 'save', TIMES: 'W:0000:2400,X:0000:2400', EXTRA: 'a\nb' }));
    await site.edit(entry('db.test', 'cpu', 1, { action: 'save', CRITWKDAYS: (today + 3) % 7 }));
    await site.edit(entry('db.test', 'cpu', 3, { action: 'save' }));
    await site.ask('/xymon-seccgi/ackinfo.sh', { as: 'oncall', form: { HOST: 'web.test', SERVICE: 'cpu' } });
    const counts = { '': 4, 'WANTACKED=yes': 5, 'MAXPRIO=2': 2, 'MINCOLOR=red': 2 };
    for (const [query, count] of Object.entries(counts)) {
      const { theirs, ours } = await site.views(query);
      expect(ours, query).toEqual(theirs);
      expect(ours, query).toHaveLength(count);
    }
    expect(await site.theirs('criticaleditor', 'Find=1&HOSTNAME=App.test&SERVICE=msgs')).toMatch(/oncall \d{4}-/);
  });
});
