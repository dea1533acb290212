import fs from 'node:fs';
import { join } from 'node:path';
import { NOON } from '../support/daemon.js';
import { ROOT } from '../support/site.js';

const read = (name) => fs.readFileSync(join(ROOT, name), 'latin1');
const examplesOf = (...pages) =>
  pages.flatMap((page) => [...read(`docs/${page}.md`).matchAll(/^```.*\n([^]*?)^```/gm)].map(([, text]) => text));
/** Short pieces, so that a mutation is likely to meet something that counts. */
const sectionsOf = (name) =>
  read(`etc/${name}`)
    .replace(/^#.*\n/gm, '')
    .match(/(?:.*\n){1,30}/g);

export const MESSAGES = [
  'status+30/group:ops web.cpu red <!-- [flags:X] --> hot\nmore\nStatus message received from 127.0.0.2\n',
  'combo\nstatus web.disk green ok\n\nstatus db.cpu yellow 5',
  'extcombo 17 35 53\nstatus web.a red 1status db.b green 1',
  'data web.trends\n[a.rrd]\nDS:a:GAUGE:600:0:U 1\n',
  'client/extra web.linux linux\n[date]\nnow\n[df]\n/ 5%\n',
  'clientlog web section=df,date',
  'summary summary.a.b red http://127.0.0.1/',
  'modify web.cpu yellow rrd:5 too high',
  'disable web.cpu 5m planned',
  'disable db.* -1 until it is well',
  'enable web.cpu',
  'xymondack 4711 30 on it',
  'ackinfo web.cpu\n1\n600\nops\non it',
  'notify web.cpu look',
  'notes web a note',
  'usermsg id text',
  'query web.cpu',
  'xymondlog web.cpu fields=color,msg,acklist,XMH_IP',
  'xymondxlog web.cpu',
  'xymondboard host=^w.{1,3}$ test=(cpu|disk) color=red,blue lastchange>=5 fields=hostname,line1,stats,modifiers',
  'xymondxboard page=a acklevel=1 tag=x ip=127 msg=h[o]t XMH_IP=127',
  'hostinfo clone=web',
  `schedule ${NOON + 60} disable web.cpu 5 later`,
  'schedule cancel 1',
  'rename web cpu load',
  'drop db cpu',
  'config client-local.cfg',
  'ghostlist',
  'senderstats',
];

/** The first of each is free of faults. */
export const CONFIGS = {
  'hosts.cfg': [
    `0.0.0.0 .default. # delayred=cpu:5 NOPROPRED:+a,-b
title Top
page a The A
subpage b B
subparent b c C
group-only cpu|disk G
192.0.2.1 a.example # NAME:"An a" CLIENT:a DOWNTIME=cpu:W:0800:0900:why REPORTTIME=W:0800:1700 WARNPCT:98.5
group-sorted S
2001:db8::1 b # NOTBEFORE:202601010000 NOTAFTER:203001010000 noflap=a,b COMPACT:x=a|b route:a.example
summary r.a 127.0.0.1 http://127.0.0.1/
`,
    ...examplesOf('hosts', 'network', 'web-tests'),
  ],
  'alerts.cfg': [
    `$OPS=ops@example.com
HOST=%^(a|b){1,2} EXSERVICE=cpu,disk COLOR=red TIME=W:0800:1700
  MAIL $OPS REPEAT=1h DURATION>5m RECOVERED FORMAT=SMS STOP
  SCRIPT /bin/true 1 NOTICE
PAGE=a
  IGNORE HOST=c
  WEBHOOK http://127.0.0.1:9/a
`,
    ...examplesOf('alerts', 'recipients'),
  ],
  'analysis.cfg': [
    `HOST=%^h EXCLASS=x TIME=*:0000:2400
  LOAD 0.1 2.5
  UP 1h 100d
  CLOCK 5
  DISK %^/v 10 20 GROUP=a
  DISK /b IGNORE
  INODE * 70 90
  MEMPHYS 10 20
  MEMSWAP 10 20
  PROC cron 1 5 yellow TRACK=c "TEXT=the cron"
  PORT LOCAL=%[.:]22$ STATE=LISTEN MIN=1 TRACK=s
  LOG /a %err(or)? IGNORE=x COLOR=yellow
  FILE /a SIZE<1K MTIME<600 MODE=644 OWNERID=root TRACK
  DIR /a SIZE<10 TRACK
  SVC a status=started
  DS cpu la.rrd:la >5 COLOR=red "TEXT=&V"
`,
    ...examplesOf('analysis'),
  ],
  'client-local.cfg': ['[linux]\nlog:/a:10240\nignore x\n[host=%^a.*]\nfile:/a:md5\n[class=b]\ndir:/b\n'],
  'combo.cfg': ['a.b = (a.conn + b.conn * 2 - 1) >= 1 && (c.http || d.http)\n', ...examplesOf('combo')],
  'critical.cfg': ['a|cpu|1700000000|1900000000|W:0800:1700|1|ops|Call them|ops 2026-01-01 00:00:00\nb|=a\n'],
  'graphs.cfg': [
    '[a]\nTITLE A\nYAXIS B\nDEF:a=a.rrd:a:AVERAGE\nCDEF:b=a,100,/\nLINE2:b#00CC00:B\n',
    ...sectionsOf('graphs.cfg'),
  ],
  groups: ['ops: a b\nshop: c\n'],
  'holidays.cfg': [
    'HOLIDAYLIKEWEEKDAY=0\nNew year:type=static month=1 day=1\n[x]\nGood Friday:type=easter offset=-2\nA:type=mon month=5 offset=2\n',
  ],
  'protocols.cfg': [
    '[a|b]\nsend "x\\r\\n\\x01"\nexpect "220"\noptions ssl,banner\nport 25\n',
    ...sectionsOf('protocols.cfg'),
  ],
  'rrddefinitions.cfg': [read('etc/rrddefinitions.cfg'), '[a/60]\nRRA:MAX:0.5:1:576\n-s 60\n'],
  'snmpmibs.cfg': ['[a]\nkeyidx (IF-MIB::ifDescr)\nin = IF-MIB::ifInOctets /rrd:COUNTER\nup = A::b.0 /rrd:GAUGE\n'],
  'tasks.cfg': [
    'GROUP g 2\n[a]\nCMD x "y z" $A\nINTERVAL 5m\nMAXTIME 30\nGROUP g\n[b]\nCMD y\nNEEDS a\nCRONDATE 5/10 4 1-3 * 1,2\nONHOST ^a.*\n',
    ...sectionsOf('tasks.cfg'),
  ],
  'types.db': ['load a:GAUGE:0:5000, b:GAUGE:0:U\nif rx:DERIVE:0:U tx:COUNTER:U:1e9\n'],
  'xymonserver.cfg': [
    'A="1 2" # c\nexport B=$A/${A}\nB+=",x"\narea/C=\'3\'\n',
    ...examplesOf('configuration', 'settings'),
  ],
};

export const TREND_TEXTS = [
  'up: 1 day, 2 users, load=1.5\nCPU 5 min average: 12\n',
  '\nFilesystem 1K Used Avail Capacity Mounted\n/dev/a 9G 1.5G 7G 20% /\nC 100 60 40 60% /FIXED/C 1\\2\n',
  '\n&green Physical 1 2 50%\n&green Swap 1 2 5%\n&green Actual 1 2 7%\n',
  '\nBEGINKEY\nd0 /\nENDKEY\nBEGINDATA\n r/s\n 1.9 2.84 7 1 0 0 2 9 1 2 0 0 0 0 d0\nENDDATA',
  '\nmy app:1\n/log/a#err:400\nused : 5.5\nfree = 7\n',
  '\n[a b.rrd]\nDS:x:GAUGE:600:0:U 1.5\nDS:y:DERIVE:10m:U:50 100\n',
  '\nTotal Accesses: 1500\nTotal kBytes: 16\nCPULoad: .0123\nBusyWorkers: 1\nIdleServers: 3\n',
  '\nserver 192.0.2.1, offset -0.0125, delay 0.03\nstatus=06, offset=-1.25\n&green http://a/ - OK\nSeconds: 0.5\n',
  '\nfreebsd\n1 0 0 1.5G 2M 6 7 8 9 10 11 12 13 14 15 16 17 18 19\n',
  '\nlinux\neth0: flags=1\n  RX packets 1  bytes 2 (x)\n  TX packets 3  bytes 4 (x)\nTcp:\n  5 segments received\n',
  '\n<!--DEVMON RRD: if_load 0 0\nDS:ds0:COUNTER:600:0:U DS:ds1:COUNTER:600:0:U\neth0.0 100:2\n-->',
  '\nMail queue in:\n 1 requests\nTotal requests: 7\n&green CPU 0/a\t 41.7\t113\n',
  '\nIncoming messages/sec  : 5\nTIME TOTAL 1.5\n Hosts : 3\n Status messages : 9\n',
];

export const COLLECTD_CONFIGS = [
  'A "x \\"y" 0x10 -2.5e3 true \\\n  ::1 # remark\r\n<B "c">\n  <D>\n    E off\n  </D>\n</B>\n',
  ...examplesOf('collectd', 'collectd-filters', 'collectd-network', 'collectd-outputs').filter((text) =>
    /^</m.test(text),
  ),
];

export const COLLECTD_COMMANDS = [
  'PUTVAL h/p-i/gauge-t interval=10 N:1.5',
  'PUTVAL "h/p/if_octets" meta:a="b \\" c" 1700000000:1:0x10 1700000010.5:U:18446744073709551615',
  'PUTNOTIF host=h plugin=p severity=warning time=1700000000 s:a=b message="it is hot"',
  'GETVAL h/p-i/gauge-t',
  'GETTHRESHOLD "h/p/gauge"',
  'FLUSH timeout=1 plugin=test identifier="h/p/gauge"',
  'LISTVAL',
];
