import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { addonHandlers } from '../../channels/rrd/handlers/addons/index.js';
import { log } from '../../lib/process/log.js';
import { describeWithPeers } from '../support/peers.js';
import { statusMessage } from '../support/rrd.js';
import { scratchFolder, Site } from '../support/site.js';

/** A line for each label, each with a value of its own. */
const listing = (labels, first, format = (label, value) => `${label}=${value}\n`) =>
  labels
    .split(/\s+/)
    .map((label, index) => format(label, first + index))
    .join('');

const MIBS = `mibfile FAN-MIB
[fans]
  keyidx (FAN-MIB::name)
  name = FAN-MIB::name
  rpm = FAN-MIB::rpm /rrd:GAUGE
  extra
  stalls = FAN-MIB::stalls /u32 /rrd:counter
[Power]
  turns FAN-MIB::turns.0 /rrd:DERIVE
  peaks = FAN-MIB::peaks.0 /rrd:ABSOLUTE
[trays]
  table
  sheets = FAN-MIB::sheets /rrd:GAUGE
[about]
  owner = FAN-MIB::owner.0
[ifmib]
  ifHCOutMulticastPkts = IF-MIB::ifHCOutMulticastPkts /rrd:COUNTER
`;

const INTERFACE = `ifMtu ifInOctets ifInUcastPkts ifInNUcastPkts ifInDiscards ifInErrors ifInUnknownProtos ifOutOctets
  ifOutUcastPkts ifOutNUcastPkts ifOutDiscards ifOutErrors ifOutQLen ifInMulticastPkts ifInBroadcastPkts
  ifOutMulticastPkts ifOutBroadcastPkts ifHCInOctets ifHCInUcastPkts ifHCInMulticastPkts ifHCInBroadcastPkts
  ifHCOutOctets ifHCOutUcastPkts ifHCOutMulticastPkts ifHCOutBroadcastPkts`;

const QUEUE = `ServicedRequestTotalCount ExecuteThreadCurrentIdleCount ExecuteThreadTotalCount PendingRequestCurrentCount`;

const POOL = `ActiveConnectionsAverageCount ActiveConnectionsCurrentCount ActiveConnectionsHighCount ConnectionDelayTime
  ConnectionLeakProfileCount ConnectionsTotalCount FailuresToReconnectCount LeakedConnectionCount MaxCapacity
  NumAvailable NumUnavailable HighestNumAvailable HighestNumUnavailable WaitSecondsHighCount
  WaitingForConnectionCurrentCount WaitingForConnectionHighCount`;

/** Every counter of every section: each takes its own and passes over the rest. */
const FILER_COUNTERS = `avg_latency cifs_ops collisions cp_read_blocks cp_read_chain cp_read_latency cp_reads disk_busy
  guaranteed_reads guaranteed_writes guarenteed_read_blocks guarenteed_read_chain guarenteed_read_latency
  guarenteed_write_blocks guarenteed_write_chain guarenteed_write_latency nfs_ops other_latency other_ops queue_full
  read_data read_latency read_ops recv_data recv_drop_packets recv_errors recv_mcasts recv_packets send_data send_errors
  send_mcasts send_packets total_ops total_transfers user_read_blocks user_read_chain user_read_latency user_reads
  user_write_blocks user_write_chain user_write_latency user_writes write_data write_latency write_ops`;

const VOLUMES = `Filesystem total used avail capacity Mounted on
/vol/a/ 100GB 40GB 60GB 40% /vol/my data/
/vol/b/ 900 1200 0 133.3% b
&red /vol/b/ 900 1200 0 133% is over
snap reserve 2TB 3MB 2TB 0% /vol/a/..
`;

const withDecimals = (label, value) => `${label} (now) : ${value}.25\n`;
const [dbcheck, beastat, netapp] = ['dbcheck', 'beastat', 'netapp'].map(
  (script) => (text) => `ok\n${text}\n${script}.pl version 1 2 3 4\n`,
);

const instances = (type, labels) =>
  beastat(
    `Type=${type} Name=summary\n---- Full Status Report ----\n` +
      `Type=${type} - Name=app.main\n${listing(labels, 1)}\nType=${type} - Name=my jobs/2\n${listing(labels, 31)}`,
  );

/** Column, number of files, text. */
const REPORTS = [
  [
    'sendmail',
    3,
    `ok
Statistics from Mon Mar  2 10:00:00 2026
 M   msgsfr  bytes_from   msgsto    bytes_to  msgsrej msgsdis msgsqur  Mailer
 3        1   9000000002K       3          4K        5       6       7  *file*
 5       11         12K       13         14K       15      16  uucp/new
 8       21         22K       23         24K  relay
=====================================================================
 T       33         36K       39         42K       20      22       7
`,
  ],
  ['iishealth', 3, 'ok\n&green Connections: 12\n&red RequestsQueued: 340 (high)\n &yellow\tSessions:\t7.5\n'],
  ['citrix', 1, 'ok\nfarm A\n 17 users active\n3 users active\n'],
  [
    'ifmib',
    2,
    'ok\nInterval=60\nActiveIP=127.0.0.1\n' +
      `[Gi 0/1]\n${listing(INTERFACE, 100, (label, value) => `\t${label} = 18014398509481${value}\n`)}\n` +
      `[eth0]\n${listing(INTERFACE, 1, (label, value) => `\t${label} = ${label.includes('HC') ? 'none' : value}\n`)}`,
  ],
  [
    'fans',
    2,
    'ok\nInterval=120\n[rear 1/a]\n\tname = rear\n\trpm = 900.5\n\tstalls = 2\n\n[top]\n\tstalls = none\n\trpm = 7\n[half]\n\trpm = 1\n',
  ],
  ['Power', 1, 'ok\nInterval=300\nActiveIP=127.0.0.1\n\tturns = 5 turns\n\tpeaks=6\n'],
  ['trays', 1, 'ok\n\n[1]\n\tsheets = 250\n'],
  [
    'MemReq',
    1,
    dbcheck(
      `ResFree: 99\n<!--\n${listing('ReqFail FailSize ResFree ResAvgFree ResUsed ResAvgUsed', 1, withDecimals)}-->`,
    ),
  ],
  [
    'HitCache',
    1,
    dbcheck(
      listing(
        `BlBuffHit RowCache PinSQLArea HitSQLArea PinTblProc HitTblProc PinBody HitBody PinTrigger HitTrigger`,
        80,
        withDecimals,
      ),
    ),
  ],
  [
    'Session',
    1,
    dbcheck(listing('CurrSession MaxSession SessUsedPct CurrProcs MaxProcs ProcsUsedPct', 11, withDecimals)),
  ],
  ['InvObj', 1, dbcheck('&red summary\nInvalid Object Checking\n&yellow A\n&green B\n&yellow C, not &red\n')],
  [
    'RollBack',
    2,
    dbcheck('Rollback Checking\n&green ROLLBACK percentage for RBS1 is 12.75\nROLLBACK percentage for a/b is 30%\n'),
  ],
  [
    'TblSpace',
    2,
    dbcheck(
      '&red USERS is full\nTableSpace/DBSpace Size Used Free Use%\nSYSTEM 100M 40M 60M 40% YES\nUSERS 3G 3G 0K 99.6%\n',
    ),
  ],
  ['JVM', 1, beastat('HeapSizeCurrent = 8589934592\nHeapFreeCurrent = 4294967297\n')],
  [
    'JMS',
    1,
    beastat(
      listing(
        `JMSServersCurrentCount JMSServersHighCount JMSServersTotalCount ConnectionsCurrentCount
  ConnectionsHighCount ConnectionsTotalCount`,
        1,
      ),
    ),
  ],
  [
    'JTA',
    1,
    beastat(
      listing(
        `TransactionTotalCount TransactionRolledBackTotalCount ActiveTransactionsTotalCount
  SecondsActiveTotalCount TransactionAbandonedTotalCount TransactionCommittedTotalCount
  TransactionHeuristicsTotalCount TransactionRolledBackAppTotalCount TransactionRolledBackResourceTotalCount
  TransactionRolledBackSystemTotalCount TransactionRolledBackTimeoutTotalCount`,
        1,
      ),
    ),
  ],
  ['ExecQueue', 2, instances('ExecuteQueueRuntime', QUEUE)],
  ['JDBCConn', 2, instances('JDBCConnectionPoolRuntime', POOL)],
  ['stats', 1, netapp(listing('FCP_in FCP_out NET_read NET_write DISK_read DISK_write TAPE_read TAPE_write', 1))],
  // Three equal values, since the real program mixes those up: see the test of that.
  ['ops', 1, netapp('Total_ops=12\nNFS_ops=1\nCIFS_ops=2\nHTTP_ops=3\nFCP_ops=3\niSCSI_ops=3\n')],
  [
    'cifs',
    1,
    netapp(
      listing(
        `locks sessions open_shares open_files credentials open_directories ChangeNotifies
  sessions_using_security_signatures`,
        1,
      ),
    ),
  ],
  ['snapmirr', 2, netapp('shown=1\n<!--\nfiler:vol/a=5000000000\nvol b=7.5\n-->')],
  ['snaplist', 2, netapp('<!--\nvol/a=5000000000:12\nb=0:3\n-->')],
  [
    'xtstats',
    6,
    `ok\n${listing(
      'ifnet qtree aggregate volume lun disk',
      1,
      (section, number) =>
        `[${section}]\nunit ${number}/a${listing(FILER_COUNTERS, number * 100, (label, value) => `;${label}:${value}.5`)}\n`,
    )}[other]\nx;nfs_ops:1\n`,
  ],
  ['quotas', 3, netapp(VOLUMES)],
  ['snapshot', 3, netapp(`${VOLUMES}<!-- netappnewdf -->`)],
];

const handlersFor = (mibs = MIBS) => addonHandlers({ XYMONHOME: scratchFolder({ 'etc/snmpmibs.cfg': mibs }) });

const samplesOf = (handlers, column, text) =>
  handlers[column.toLowerCase()]({ host: 'h.test', column, text: `status h.test.${column} green ${text}` });

const valuesOf = (column, text) =>
  samplesOf(handlersFor(), column, text).map(({ file, values }) => [
    file,
    Object.fromEntries(values.map(([{ name }, value]) => [name, value])),
  ]);

const textOf = (column) => REPORTS.find(([name]) => name === column)[2];

/** Whole numbers stay text, so that a counter above 2^53 is compared in full. */
const plain = (value) => (value.includes('.') ? String(Number(value)) : value);

function definitionOf(file) {
  const info = execFileSync('rrdtool', ['info', file], { encoding: 'utf8' });
  const sources = [...info.matchAll(/^ds\[(.+)\]\.type = "(\w+)"\n.* = (.+)\n.* = (.+)\n.* = (.+)/gm)].map(
    ([, name, type, heartbeat, min, max]) => ({ name, type, heartbeatSec: +heartbeat, min: +min, max: +max }),
  );
  return { stepSec: Number(/^step = (\d+)/m.exec(info)[1]), sources };
}

/** The files, and the updates as a `--processor` sees them, from the real program and from our handler. */
async function compared(column, text, env = {}) {
  const files = {
    'etc/snmpmibs.cfg': MIBS,
    'etc/protocols.cfg': '[ssh]\nport 22\n',
    'etc/rrddefinitions.cfg': '[]\nRRA:AVERAGE:0.5:1:3\n',
    'etc/analysis.cfg': '',
  };
  const site = await Site.create({
    kind: 'xymon',
    hosts: '127.0.0.1 h.test',
    files,
    env: { TEST2RRD: column, ...env },
  });
  const { out } = await site.run(
    'xymond_rrd',
    ['--no-cache', '--processor=cat', `--rrddir=${site.path('var/rrd')}`],
    statusMessage('h.test', column, text, Math.floor(Date.now() / 1000) + 600),
  );
  const folder = site.path('var/rrd/h.test');
  const samples = samplesOf(addonHandlers(site.env), column, text);
  return {
    theirs: {
      files: Object.fromEntries(fs.readdirSync(folder).map((name) => [name, definitionOf(`${folder}/${name}`)])),
      updates: [...out.matchAll(/^(\S+) \d+:(\S+) h\.test (.*)$/gm)].map(([, names, values, parts]) => ({
        names: names.split(':'),
        values: values.split(':').map(plain),
        parts,
      })),
    },
    ours: {
      files: Object.fromEntries(
        samples.map(({ file, stepSec = 300, values }) => [
          file.replaceAll('/', ',').replaceAll(' ', '_'),
          { stepSec, sources: values.map(([source]) => source) },
        ]),
      ),
      updates: samples.map(({ values, parts }) => ({
        names: values.map(([{ name }]) => name),
        values: values.map(([, value]) => plain(value)),
        parts: parts.join(' '),
      })),
    },
  };
}

describeWithPeers(['rrdtool', 'xymond_rrd'], "add-on handlers beside Debian's xymond_rrd", () => {
  test.each(REPORTS)('%s gives the same %i files and values', async (column, fileCount, text) => {
    const { ours, theirs } = await compared(column, text);
    expect(Object.keys(theirs.files)).toHaveLength(fileCount);
    expect(ours).toEqual(theirs);
  });

  test.each([
    ['TblSpace', { RRDDISKS: '^/users' }, 'TblSpace,USERS.rrd'],
    ['quotas', { NORRDDISKS: '^/vol' }, 'quotas,b.rrd'],
  ])('%s heeds %o', async (column, env, file) => {
    const { ours, theirs } = await compared(column, textOf(column), env);
    expect(Object.keys(theirs.files)).toEqual([file]);
    expect(ours).toEqual(theirs);
  });

  test('quotas from another sender are a plain df table', async () => {
    const { ours, theirs } = await compared('quotas', 'ok\n/dev/a 100 40 60 40% /home\n');
    expect(ours).toEqual(theirs);
  });

  test('ops: each protocol goes to the data source of its name, where the real program rotates three', async () => {
    const text = netapp(listing('NFS_ops CIFS_ops iSCSI_ops HTTP_ops FCP_ops Total_ops', 1));
    const { ours, theirs } = await compared('ops', text);
    expect(ours.updates[0].names).toEqual(['NFSops', 'CIFSops', 'iSCSIops', 'HTTPops', 'FCPops', 'Totalops']);
    expect(ours.updates[0].values.join()).toBe('1,2,3,4,5,6');
    expect(theirs.updates[0].values.join()).toBe('1,2,4,5,3,6');
  });
});

describe('add-on handlers', () => {
  test('each has a report above', () => {
    const columns = new Set(REPORTS.map(([column]) => column.toLowerCase()));
    expect(Object.keys(handlersFor()).sort()).toEqual([...columns].sort());
  });

  test.each(REPORTS)('%s takes nothing from garbage, and only numbers from a part of a report', (column, _, text) => {
    const handlers = handlersFor();
    // With the scripts' names, the text gets as far as their parsers. For InvObj, that alone is a report of zeros.
    const names = column === 'InvObj' ? '' : 'dbcheck.pl beastat.pl netapp.pl ';
    const garbage = fc.string({ unit: fc.constantFrom(...'[]=:;/&%.- \t\r\n\0\xa0K19ax'), size: 'medium' });
    fc.assert(
      fc.property(garbage, (each) => samplesOf(handlers, column, names + each).length === 0),
      { seed: 1984 },
    );
    const values = [...text]
      .flatMap((_, length) => samplesOf(handlers, column, names + text.slice(0, length)))
      .flatMap((sample) => sample.values.map(([, value]) => value));
    expect(values.filter((value) => !/^(?:U|\d+(?:\.\d+)?)$/.test(value))).toEqual([]);
  });

  test.each(REPORTS)('%s is quick on long runs of one word', (column, _, text) => {
    const handlers = handlersFor();
    const startMs = performance.now();
    for (const word of [' ', '\n', '\r', '1', '=', ';', '\n[', ...new Set(text.match(/[A-Za-z_]{4,}/g))]) {
      const run = word.repeat(200_000 / word.length);
      samplesOf(handlers, column, text.replace(word, run) + run);
    }
    expect(performance.now() - startMs).toBeLessThan(4000);
  });

  test('a table that is cut off gives no sample', () => {
    expect(valuesOf('sendmail', textOf('sendmail').split('===')[0])).toEqual([]);
    expect(valuesOf('ifmib', textOf('ifmib').split('ifHCOutOctets')[0])).toEqual([]);
  });

  test("a script's report that is cut off before its name gives no sample", () => {
    const reports = REPORTS.filter(([column, , text]) => text.includes('.pl') && !/quotas|snapshot/.test(column));
    expect(reports).toHaveLength(16);
    for (const [column, , text] of reports) expect(valuesOf(column, text.split('.pl')[0])).toEqual([]);
  });

  test('a missing figure is unknown, even if its label is part of another', () => {
    expect(valuesOf('cifs', netapp('sessions_using_security_signatures=3'))).toMatchObject([
      ['cifs.rrd', { sessions: 'U', sessionsusingsecuri: '3' }],
    ]);
    expect(valuesOf('JDBCConn', instances('JDBCConnectionPoolRuntime', 'HighestNumAvailable'))[0]).toMatchObject([
      'JDBCConn,app.main.rrd',
      { NumAvailable: 'U', HighNumAvailable: '1' },
    ]);
    expect(valuesOf('JVM', beastat('no answer'))).toEqual([]);
  });

  test('a size keeps its fraction, and only rows of figures get a file', () => {
    expect(valuesOf('TblSpace', dbcheck('TableSpace/DBSpace\n------\n\nA 4G 1.5G 2.5G 37%'))).toEqual([
      ['TblSpace,A.rrd', { pct: '37', used: '1572864' }],
    ]);
  });

  test('an incomplete interface does not cost the next its sample', () => {
    const samples = valuesOf('ifmib', textOf('ifmib').replace('ifInErrors', 'other'));
    expect(samples.map(([file]) => file)).toEqual(['ifmib.eth0.rrd']);
  });

  test('a MIB keeps negative values, and a slow one gets a heartbeat to suit', () => {
    expect(samplesOf(handlersFor(), 'trays', 'ok\nInterval=900\n[1]\nsheets = -4\n')).toMatchObject([
      { stepSec: 900, values: [[{ heartbeatSec: 1800 }, '-4']] },
    ]);
  });

  test('snmpmibs.cfg may be missing, and its bad lines are named', () => {
    const warn = vi.spyOn(log, 'warn').mockImplementation(() => undefined);
    onTestFinished(() => warn.mockRestore());
    expect(addonHandlers({ XYMONHOME: scratchFolder() })).not.toHaveProperty('fans');
    handlersFor();
    expect(warn).not.toHaveBeenCalled();

    const handlers = handlersFor(`early = X /rrd:GAUGE
[m]
good = X /rrd:GAUGE
good = X /rrd:GAUGE
kind = X /rrd:SPEED
a.b = X /rrd:GAUGE
alone
[m]
twice = X /rrd:GAUGE
[open
stray = X /rrd:GAUGE`);
    const lines = warn.mock.calls.map(([message]) => Number(/snmpmibs\.cfg:(\d+): expected/.exec(message)[1]));
    expect(lines).toEqual([1, 4, 5, 6, 7, 8, 10]);
    expect(samplesOf(handlers, 'm', 'ok\ngood = 1')).toMatchObject([{ values: [[{ name: 'good' }, '1']] }]);
  });
});
