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
  ifInOctets = IF-MIB::ifInOctets /rrd:COUNTER
`;

const INTERFACE = `ifMtu ifInOctets ifInUcastPkts ifInNUcastPkts ifInDiscards ifInErrors ifInUnknownProtos ifOutOctets
  ifOutUcastPkts ifOutNUcastPkts ifOutDiscards ifOutErrors ifOutQLen ifInMulticastPkts ifInBroadcastPkts
  ifOutMulticastPkts ifOutBroadcastPkts ifHCInOctets ifHCInUcastPkts ifHCInMulticastPkts ifHCInBroadcastPkts
  ifHCOutOctets ifHCOutUcastPkts ifHCOutMulticastPkts ifHCOutBroadcastPkts`;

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
];

const handlersFor = (mibs = MIBS, env = {}) =>
  addonHandlers({ XYMONHOME: scratchFolder({ 'etc/snmpmibs.cfg': mibs }), ...env });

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
});

describe('add-on handlers', () => {
  test('each has a report above', () => {
    const columns = new Set(REPORTS.map(([column]) => column.toLowerCase()));
    expect(Object.keys(handlersFor()).sort()).toEqual([...columns].sort());
  });

  test.each(REPORTS)('%s takes nothing from garbage or from the start of a report', (column, _, text) => {
    const handlers = handlersFor();
    const garbage = fc.string({ unit: fc.constantFrom(...'[]=:;/&%.- \t\r\n\0\xa0K19ax'), size: 'large' });
    fc.assert(
      fc.property(garbage, (each) => samplesOf(handlers, column, each).length === 0),
      { seed: 1984 },
    );
    expect(samplesOf(handlers, column, text.slice(0, text.search(/\d/)))).toEqual([]);
    for (let length = 0; length < text.length; length++) {
      for (const { values } of samplesOf(handlers, column, text.slice(0, length))) {
        expect(values.filter(([, value]) => value !== 'U' && !/^\d/.test(value))).toEqual([]);
      }
    }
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
