import { copyFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { captureChannels } from '../support/channels.js';
import { expectSameAsXymon } from '../support/conversation.js';
import { describeWithPeers } from '../support/peers.js';
import { Site } from '../support/site.js';

const hosts = `127.0.0.2 a.test # CLIENT:alias NET:dmz ssh
page p Page One
group <b>Bold</b> group
127.0.0.3 b.test # CLASS:db OS:aix noinfo multihomed
subpage s Sub
127.0.0.4 c.test # notrends noclient delayred=cpu:10,both:10 delayyellow=warm:10,both:10
0.0.0.0 b.test
127.0.0.5 off.test # DOWNTIME=cpu,disk:*:0000:2400:"night\\nwork"
0.0.0.0 roaming #
`;
const everything =
  'xymondboard fields=hostname,testname,color,flags,lastchange,logtime,validtime,acktime,disabletime,sender,cookie,' +
  'line1,ackmsg,dismsg,msg,client,clntstamp,acklist,flapinfo,stats,modifiers,ip';
const allChannels = ['status', 'stachg', 'page', 'data', 'notes', 'enadis', 'client', 'clichg', 'user'];
const afterEach = (look, messages) => messages.flatMap((message) => [message, look]);
const reports = (target, colors) => colors.split(' ').map((color) => `status ${target} ${color} text`);

const conversations = {
  'the forms of a status': {
    channels: ['status'],
    steps: [
      'status a,test.t1 red',
      'status a.test.t2\tyellow\tx y',
      'status a.test.t3\ngreen on the next line',
      'status  A.TEST.T4   GREEN:x  y\r\nz',
      'status alias.t4 green\r\nall done\r\n',
      'status a.test.t5 greenish',
      'status a.test.t6 red <!-- [flags:ab] --> q',
      'status a.test.t6 red no flags',
      'status a.test.bad!name red',
      'status a.test.a:b/c_d-e clear',
      'status+1h30/group:dba,ops b.test.t4 blue by hand',
      'status+30s b.test.secs green',
      'status+1w1d b.test.long green caf\xe9 \xc3\xa0\0after a NUL',
      'status/group:x+5 b.test.late green',
      'status b.test.mark green text\nStatus message received from 192.0.2.9\nmore',
      'status b.test.t4 purple ignored',
      `status b.test.wide green ${'x'.repeat(600)}`,
      'meta b.test.t4 name\nvalue',
      ...['t1', 't2', 't3', 't4', 't6', 't1\n'].map((column) => `query a.test.${column}`),
      'query b.test.wide',
      everything,
      ...['ping', 'pingfoo', 'PING', 'dummy', 'event x', 'query', 'size:4\nping', 'flush filecache'],
    ],
  },
  'batches and summaries': {
    channels: ['status', 'stachg', 'page', 'data'],
    steps: [
      'combo\nstatus a.test.one green 1\n\nstatus+5 b.test.two red 2\n\ndata a.test.x\ny\n\n\nstatus c.test.three yellow',
      `extcombo 40 63 80 102\n${' '.repeat(18)}status a.test.e green 1data a.test.x\nk:1disable a.test.one 5 x`,
      'summary summary.row.col red http://127.0.0.1/ text',
      'summary summary.row.a.b green http://127.0.0.1/',
      everything,
      'xymondboard host=. fields=hostname',
      'xymondboard page=^p$ fields=hostname,testname',
      'xymondboard net=dmz fields=hostname,testname',
    ],
  },
  'filters, fields and XML': {
    steps: [
      ...[
        'a.test.conn red',
        'a.test.cpu red hot | x',
        'a.test.disk green',
        'b.test.conn green',
        'b.test.cpu yellow',
      ].map((rest) => `status ${rest}`),
      'status c.test.disk red full',
      'xymondack {c.test.disk} 10 mine',
      'disable b.test.cpu -1 why\nso\n',
      ...[
        ...[
          'down',
          'notdown',
          'down=disk',
          'notdown=disk',
          'color=red,blue',
          'color=foo',
          'color=',
          'net=',
          'msg=',
          'host=',
          'test=',
          'page=',
          'host=A\\.T',
          'host=(',
        ],
        ...['test=^c[op]', 'page=^p$', 'page=^p/s$', 'page=^$', 'ip=0\\.3$', 'XMH_OS=aix', 'XMH_NET=^$', 'a,test.cpu'],
        ...[
          'alias.cpu',
          'nobody.cpu',
          'whatever',
          'tag=ssh',
          'msg=^status\\sb',
          'ackmsg=mine',
          'ackmsg=^$',
          'dismsg=so',
        ],
        ...['acktime>0', 'disabletime=-1', 'disabletime!=0', 'logtime<=0', 'validtime>=2147483647', 'test=^(?!c)'],
      ].map((filter) => `xymondboard ${filter} fields=hostname,testname`),
      'xymondboard test=cpu fields=foo,BBH_IP,XMH_RAW,XMH_ALLPAGEPATHS,XMH_DGNAME,color;cookie,matchedtag\n',
      'xymondboard test=cpu fields=',
      ...['xymondxboard', 'hobbitdxboard color=red', 'xymondxlog b.test.cpu', 'hobbitdxlog c.test.disk'],
      ...['hobbitdlog c.test.disk', 'xymondlog host=a.test test=cpu', 'xymondlog alias.cpu fields=color,line1'],
      ...['xymondlog a.test.info', 'xymondlog a.test.cp', 'xymondlog nobody.cpu'],
    ],
  },
  'hosts.cfg': {
    hosts: `0.0.0.0 .default. # NET:all COMMENT:inherited
127.0.0.1 all # NET:n NAME:"a b" CLIENT:al DESCR:d:e DOC:http://127.0.0.1/%s NOPROP:a NOPROPRED:b NOPROPYELLOW:c \\
 NOPROPPURPLE:d NOPROPACK:e NK:a NKTIME=*:0000:2400 TRENDS:* WML:a CLASS:Cl OS:Os REPORTTIME=W:0700:2000 WARNPCT:9 \\
 WARNSTOPS:2 DOWNTIME=0:0100:0101 ssldays=1:2 sslbits=128 depends=(a:b/c) browser="x y" httphdr="a: b" holidays=dk \\
 delayred=a:1 delayyellow=b:2 noinfo notrends noclient nodisp nonongreen prefer nosslcert trace notrace noconn noping \\
 dialup testip ldapyellowfail noclear hidehttp pulldata=127.0.0.1:5 noflap=a,b ldaplogin=a:b NOCOLUMNS:a,b \\
 COMPACT:a=b|c INTERFACES:eth sni nosni ACCEPTONLY:cpu
0.0.0.0 .default. # dialup
127.0.0.2 @quotes # nobb2 a"b c"d "e f" COMMENT: #x pulldata noflap NoInfoX tracert
300.0.0.1 outofrange
page p One
include more.cfg
group-only a|b <i>Some</i> columns
127.0.0.3 twice # noconn
directory hosts.d
subpage s "Two"
127.0.0.4 twice # ssh
subparent s t Three
127.0.0.5 deep no tags here
vpage v Upright
127.0.0.6 twice # ftp
optional include absent.cfg
`,
    files: {
      'etc/more.cfg': '# a comment\n127.0.0.7 included #\n',
      ...Object.fromEntries(
        ['b', 'Z', 'a/in', '.dot', 'c~', 'd.dpkg-old', 'e.dpkg-new'].map((name, index) => [
          `etc/hosts.d/${name}`,
          `127.0.1.${index} dir${index} #\n`,
        ]),
      ),
    },
    steps: [
      ...['all', 'quotes', 'twice', 'deep', 'INCLUDED', 'nobody'].map((name) => `hostinfo clone=${name}`),
      'hostinfo',
      'hostinfo fields=XMH_HOSTNAME,XMH_GROUPID,XMH_DGNAME,XMH_PAGEINDEX,XMH_PAGEPATHTITLE,XMH_COMPACT,color,foo',
      'hostinfo tag=^no fields=XMH_HOSTNAME,matchedtag',
      'hostinfo page=^p/s$ test=x color=red',
      'config hosts.cfg',
    ],
  },
  'short names': {
    env: { FQDN: 'FALSE' },
    steps: ['status a.cpu green', 'status b.test.cpu green', everything, 'ghostlist'],
  },
  'ghosts and sources': {
    steps: [
      ...['status Zed.cpu red', 'query gh,x.cpu', 'xymondlog gh2.cpu', 'disable gh3.cpu 5 x', 'notify gh4.cpu x'],
      ...['modify gh5.cpu red a b', 'client gh6.linux', 'drop gh7', 'data gh8.x\n1', 'status bad/name.cpu red'],
      'ghostlist',
      ['status a.test.cpu green', '127.0.0.8'],
      ['status a.test.cpu green', '127.0.0.9'],
      'multisrclist',
    ],
  },
  'matched ghosts': {
    options: ['--ghosts=match'],
    steps: [
      'status b.other.cpu red',
      'status zz.cpu red',
      'hostinfo fields=XMH_CLIENTALIAS',
      'xymondboard',
      'ghostlist',
    ],
  },
  'disable and enable': {
    channels: allChannels,
    steps: afterEach(everything, [
      ...[
        'status a.test.one red',
        'status a.test.two yellow',
        'xymondack {a.test.one} 60 mine',
        'disable a.test.* 120',
      ],
      ...['status a.test.one green', 'enable a.test.one', 'status a.test.one red', 'disable a.test.two -1 a|b\nc'],
      ...['status a.test.two red', 'status a.test.two clear', 'enable a.test.*', 'disable a.test.none 5 x'],
    ]),
  },
  acknowledgements: {
    channels: ['page', 'status'],
    steps: afterEach(everything, [
      ...['status a.test.one red', 'status a.test.two yellow', 'status a.test.ok green'],
      ...['xymondack -{a.test.one} 2h all\nof them', 'hobbitdack {a.test.one} 5 shorter', 'status a.test.one yellow'],
      ...['ack ack_event {a.test.two} 10 old form', 'xymondack 1 5 no such cookie', 'status a.test.two green'],
      ...['ackinfo a.test.one\n1\n600\nops\nlooking\nmore', 'ackinfo a.test.one\n2\n-1\ndba\nmine'],
      ...['ackinfo a.test.one\n1\n900\nops\nagain', 'xymondboard acklevel=2 fields=acklist'],
      ...['notify a.test.* to all', 'notify a.test.ONE two\nlines', 'notify a.test.none x', 'notify b.test.one x'],
    ]),
  },
  'an ack for each colour': {
    options: ['--ack-each-color', '--flap-count=0'],
    steps: afterEach('xymondboard test=cpu fields=color,acktime,ackmsg', [
      ...['status a.test.cpu yellow', 'xymondack {a.test.cpu} 60 warm', 'status a.test.cpu yellow'],
      ...[
        'status a.test.cpu red',
        'xymondack {a.test.cpu} 30 hot',
        'status a.test.cpu yellow',
        'status a.test.cpu red',
      ],
    ]),
  },
  'undecided colours': {
    env: { ALERTCOLORS: 'red', OKCOLORS: 'green,blue' },
    options: ['--flap-count=0'],
    channels: ['page'],
    steps: reports('a.test.cpu', 'yellow green yellow red red yellow yellow clear red yellow green green yellow green'),
  },
  flapping: {
    channels: ['status', 'stachg', 'page'],
    steps: afterEach(everything, [
      ...reports('a.test.cpu', 'green red green red green green yellow red green'),
      ...reports('a.test.calm', 'green yellow green yellow yellow yellow red clear'),
      ...['modify a.test.cpu green src cause', 'disable a.test.calm 10 x', 'status a.test.calm green'],
    ]),
  },
  'delays and downtime': {
    options: ['--flap-count=0'],
    env: { DELAYRED: 'site:10' },
    channels: ['status', 'stachg', 'page', 'enadis'],
    steps: afterEach('xymondboard fields=hostname,testname,color,dismsg,disabletime,cookie', [
      ...reports('c.test.cpu', 'green red red yellow green'),
      ...reports('c.test.warm', 'green yellow red yellow'),
      ...reports('c.test.both', 'clear red yellow green'),
      ...reports('c.test.site', 'green red'),
      ...reports('a.test.site', 'green red'),
      ...reports('off.test.cpu', 'green red yellow purple clear'),
      ...reports('off.test.other', 'red'),
      ...['status off.test.disk purple first', 'status off.test.disk green', 'xymondboard fields=stats'],
    ]),
  },
  'modifiers in downtime': {
    options: ['--flap-count=0'],
    channels: ['page'],
    steps: afterEach('xymondboard test=cpu fields=color,modifiers', [
      ...['status off.test.cpu green', 'modify off.test.cpu red one slow', ...reports('off.test.cpu', 'green green')],
      ...['modify off.test.cpu green one fine', ...reports('off.test.cpu', 'red red')],
    ]),
  },
  modifiers: {
    options: ['--flap-count=0'],
    channels: ['status', 'stachg', 'page'],
    steps: afterEach('xymondlog a.test.cpu', [
      ...['status a.test.cpu yellow warm', 'modify a.test.cpu green one better\nignored', 'status a.test.cpu yellow'],
      ...['modify a.test.cpu red two worse\n\nmodify a.test.cpu yellow three so-so', 'modify a.test.cpu red four'],
      ...['modify a.test.cpu clear two renewed', 'modify a.test.none red x y', ...reports('a.test.cpu', 'green green')],
    ]),
  },
  'client data': {
    options: ['--store-clientlogs=!msgs'],
    files: {
      'etc/client-local.cfg':
        '[linux]\n# comment\nlog:/a:1\n\n  ignore x\n[sun.*]\nsolar\n[db]\n[host=^roam]\nroaming\n[class=^web]\nweb\n[off*]\noff\n',
    },
    channels: ['client', 'clichg', 'data', 'notes', 'user', 'page'],
    steps: [
      ...[
        'client a.test.Linux\n[a]\n1\n[b:x]\n2\n[c]\n3',
        'client/x a.test.linux z\n[a]\n9\n',
        'status a.test.y client hi',
      ],
      ...['client b.test.linux linux\n', 'client c.test.sunos webserver more\n', 'client roaming.linux\n'],
      'client off.test.sunos\n[proxy]\nClientIP:192.0.2.9\n',
      ...['clientlog a.test', 'clientlog a.test section=c,a,b,b:x,zz', 'clientlog nobody'],
      ...reports('a.test.cpu', 'yellow yellow red green'),
      ...reports('a.test.msgs', 'green red'),
      ...['status c.test.x red', 'data c,test.trends\nx:1\n', 'notes a,test hello\nthere', 'usermsg x,y/z hi'],
      'hostinfo fields=XMH_HOSTNAME,XMH_OS,XMH_CLASS',
      `${everything} test=..`,
    ],
  },
  'merged client configuration': {
    options: ['--merge-clientlocal'],
    files: { 'etc/client-local.cfg': '[linux]\nos\n[a.test]\nhost\n[aix]\nother\n[web]\nclass\n' },
    steps: ['client a.test.linux web\n'],
  },
  'drop and rename': {
    channels: allChannels,
    steps: afterEach('xymondboard fields=hostname,testname,color', [
      ...['status a.test.cpu green', 'status b.test.cpu red', 'status b.test.disk green', 'status c.test.cpu green'],
      ...['rename b.test disk space', 'drop b.test cpu', 'drop b.test space', 'drop c.test', 'drop nobody', 'reload'],
      ...['status c.test.x red', 'rename c.test off.test', 'rename nobody somebody', 'status b.test.CPU green'],
    ]),
  },
  'files and the schedule': {
    files: { 'download/a/b.bin': 'any\r\n\\\nbytes', 'etc/my.cfg': 'a \\\nb\ninclude none.cfg\n# c\n', 'etc/key': 'x' },
    steps: [
      ...['download a/b.bin', 'download ../etc/key', 'download none', 'config my.cfg', 'config my.cfg\n', 'config key'],
      'config ../etc/my.cfg',
      ...['schedule 2000000000 disable a.test.x 5 a|b\nc\n', 'schedule 2000000001 ping', 'schedule 2000000002 dummy'],
      ...['schedule cancel 2', 'schedule'],
    ],
  },
  'no downloads': { options: ['--no-download'], files: { 'download/a': 'x' }, steps: ['download a'] },
  'sender lists': {
    options: ['status', 'maint', 'admin', 'www'].map((list, n) => `--${list}-senders=127.0.0.1,127.0.${n + 1}.0/24`),
    steps: [
      'status a.test.cpu red',
      'status roaming.cpu red',
      ...['127.0.1.9', '127.0.2.9', '127.0.3.9', '127.0.4.9', '127.0.0.2'].flatMap((from, n) => [
        ...[`status a.test.c${n} red`, `status roaming.c${n} red`, 'query a.test.cpu', 'config client-local.cfg'].map(
          (message) => [message, from],
        ),
        `status a.test.d${n} red`,
        ...[
          `disable a.test.d${n} 10 x`,
          `disable roaming.c${n} 10 x`,
          `rename a.test d${n} e${n}`,
          'hostinfo host=off',
        ].map((message) => [message, from]),
      ]),
      everything,
    ],
  },
};

describeWithPeers(['xymond', 'xymond_channel'], "beside Debian's xymond", () => {
  test.each(Object.keys(conversations))('%s', (name) => expectSameAsXymon({ hosts, ...conversations[name] }));

  test.each(['xymon', 'bigboard'])('%s cuts a long status for the workers, and stores it whole', async (kind) => {
    const site = await Site.create({ kind, hosts, env: { MAXMSG_STATUS: '32' } });
    await site.startDaemon();
    const capture = await captureChannels(site, ['status', 'stachg']);
    const text = `green ${'0123 abcd\n'.repeat(4000)}`;
    await site.send(`status a.test.big ${text}`);
    expect(await site.send('xymondlog a.test.big fields=color')).toBe(`green\n${text}`);
    for (const name of ['status', 'stachg']) expect((await capture.read(name))[0]).toHaveLength(32 * 1024 - 2);
  });

  test.each([
    ['xymon', 'bigboard'],
    ['bigboard', 'xymon'],
  ])('a checkpoint of %s loads in %s', async (writer, reader) => {
    const [first, second] = await Promise.all([writer, reader].map((kind) => Site.create({ kind, hosts })));
    const saved = everything.replace(/,(flapinfo|stats)/g, '');
    await first.startDaemon();
    await first.send('status+90/group:x a.test.cpu red <!-- [flags:Ab] --> caf\xe9 | \\ \r\n\tmore\\');
    await first.send('combo\nstatus a.test.disk yellow\n\nstatus b.test.cpu red\n\nstatus off.test.cpu red');
    await first.send('summary summary.row.col green http://127.0.0.1/');
    await first.send(`xymondack ${(await first.send('xymondboard a.test.cpu fields=cookie')).trim()} 2h on\nit`);
    await first.send('ackinfo a.test.cpu\n1\n600\nops\nlooking');
    await first.send('disable b.test.cpu -1 a|b');
    await first.send('schedule 2000000000 enable b.test.cpu\n');
    const before = [await first.send(saved), await first.send('schedule')];
    await first.stopDaemon();
    copyFileSync(first.path('tmp/xymond.chk'), second.path('tmp/xymond.chk'));
    await second.startDaemon();
    expect(before[0]).toContain('ops:looking');
    expect([await second.send(saved), await second.send('schedule')]).toEqual(before);
  });
});
