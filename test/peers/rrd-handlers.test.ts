import fs from 'node:fs';
import { expect, test } from 'vitest';
import { clientMessage, SAMPLES, splitCombos } from '../support/client.js';
import { describeWithPeers } from '../support/peers.js';
import { contentOf, dataMessage, statusMessage } from '../support/rrd.js';
import { Site } from '../support/site.js';

const START_SEC = Math.ceil(Date.now() / 300_000) * 300 + 3000;
const ROUNDS = [1, 2, 3, 4];
const timeOf = (round) => START_SEC + 290 * round;

/** Every file that a worker of each kind makes of the same input, and the lines that its processor gets. */
function storedByBoth(hosts, input, env = {}) {
  const files = {
    'etc/protocols.cfg': '[ssh]\nport 22\n',
    'etc/rrddefinitions.cfg': '[]\nRRA:AVERAGE:0.5:1:3\n',
    'etc/analysis.cfg': '',
    'etc/snmpmibs.cfg': '',
  };
  const results = ['xymon', 'bigboard'].map(async (kind) => {
    const site = await Site.create({ kind, hosts, files, env: { TEST2RRD: 'cpu=la', ...env } });
    site.env.HOSTSCFG = `!${site.env.HOSTSCFG}`;
    const { out } = await site.run('xymond_rrd', [`--rrddir=${site.path('var/rrd')}`, '--processor=cat'], input);
    const names = fs.readdirSync(site.path('var/rrd'), { recursive: true }).filter((name) => name.includes('/'));
    // The same number may be written with other zeros.
    const plain = (text) => text.replace(/(?<=<last_ds>|:)[-+\d.]+(?=[<: ])/g, (number) => String(Number(number)));
    return {
      files: Object.fromEntries(names.map((name) => [name, plain(contentOf(site.path(`var/rrd/${name}`)))])),
      lines: plain(out).split('\n').sort(),
    };
  });
  return Promise.all(results);
}

/** Counters rise from round to round, so that rates are compared too. */
const risen = (report, round) =>
  report.replace(/^\[(?:netstat|ifstat)\][^]*?(?=^\[)/gm, (section) =>
    section.replace(/(?<=[ \t=(])\d{5,}(?=\s)/g, (count) => String(Number(count) + 1000 * round * round)),
  );

const REPORTS = {
  'data iostat': (n) =>
    `BEGINKEY\nd0 /\nd5 /var/a\nENDKEY\nBEGINDATA\n r/s\n ${n}.9 2.84 7 1 0 0 2 9 1 2 0 0 0 0 d0\n 1 2 3 4 5 6 7 8 9 10 11 12 13 ${n} d5\nENDDATA`,
  'data proccounts': (n) => `my app:${n}\n/a/b:4`,
  'data portcounts': (n) => `ssh:${n}`,
  'data linecounts': (n) => `/log/a#err:${n * n}00`,
  'data deltacounts': (n) => `/log/a#err:${n}`,
  'data filesizes': (n) => `/a/b:${n}000\nc;\\d:4`,
  'data trends': (n) =>
    `[a b.rrd]\nDS:x:GAUGE:600:0:U ${n}.5\nDS:y:DERIVE:900:U:50 ${n}00\nDS:z:GAUGE:600:0:U U\n[plain]\nDS:x:COUNTER:600:0:U ${n}`,
  'data apache': (n) =>
    `Total Accesses: ${n}500\nTotal kBytes: ${n}6\nCPULoad: .0123\nBusyWorkers: ${n}\nIdleServers: 3`,
  'data ntpstat': (n) => `status=06, offset=-${n}.25, jitter=1`,
  'data vmstat': (n) => `netbsd\n${n} 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20`,
  'data ifstat': (n) =>
    `linux\neth0      Link encap:Ethernet\n   RX bytes:${n}000 (1 B)  TX bytes:${n}0 (2 B)\n\nlo        Link\n   RX bytes:1 (1 B)  TX bytes:2 (2 B)\n\neth9      Link\n   RX bytes:1 (1 B)  TX bytes:2 (2 B)`,
  'status cpu': (n) => `router\n<br>CPU 5 min average: 1${n}\n`,
  'status if_load': (n) =>
    `ok\n<!--DEVMON RRD: if_load 0 0\nDS:ds0:COUNTER:600:0:U DS:ds1:COUNTER:600:0:U\neth0.0 ${n}00:2\nFa0/1 3:${n}4:5\nshort 1\ntwo words 1:2\n-->`,
  'status nmailq': (n) => `ok\n /var/spool (${n}2 requests)`,
  'status mailq': (n) => `ok\nMail queue in:\n ${n} requests\nMail queue out:\n&green 5 requests\n`,
  'status temperature': (n) => `ok\n&green CPU 0/a\t 4${n}.7\t113\n&red Case   \t2${n}\t70\n`,
  'status xymond': (n) =>
    `ok\nIncoming messages : ${n}500\n- status : ${n}3\n- xymondboard : 2\nstatus channel messages: ${n}7 (1 readers)\npage   channel messages: 8`,
  'status hobbitd': (n) => `ok\nIncoming messages : ${n}5`,
  'status xymonnet': (n) => `ok\nTIME TOTAL    ${n}.23456`,
  'status bbproxy': (n) => `ok\nAverage queue time : 0.${n}23456`,
  'status xymongen': (n) =>
    `ok\nTIME TOTAL ${n}.234\n Hosts     :  5\n Status messages : 9\n - Red     : ${n} (11.11 %)\n - Red (non-propagating) : 2 ( 2.20 %)`,
};

describeWithPeers(['rrdtool', 'xymond_rrd', 'xymond_client'], "handlers beside Debian's xymond_rrd", () => {
  test.each(Object.keys(SAMPLES))('the files of a %s client agree', async (name) => {
    const hosts = '127.0.0.1 h.test';
    const rules = 'PROC %. TRACK=all\nPORT STATE=%LISTEN TRACK=open\n';
    const client = await Site.create({ hosts, files: { 'etc/analysis.cfg': rules } });
    // Xymon keeps only the digits of a size such as 7.4G.
    const report = SAMPLES[name].replace(/(?<= )(\d+)(?:\.\d)?[GT](?= )/g, '$1');
    const messages = ROUNDS.map((round) => clientMessage('h.test', risen(report, round), timeOf(round)));
    const { out } = await client.run('xymond_client', ['--no-update'], messages.join(''));
    const outcomes = splitCombos(out);
    const input = outcomes.map((text, index) => {
      const [head, verb, column] = /^(\w+) h,test\.(\w+)(?: \w+ |\n)/.exec(text);
      const timeSec = timeOf(ROUNDS[Math.floor((index * ROUNDS.length) / outcomes.length)]);
      return (verb === 'data' ? dataMessage : statusMessage)('h.test', column, text.slice(head.length), timeSec);
    });
    const [theirs, ours] = await storedByBoth(hosts, input.join(''));
    expect(Object.keys(theirs.files).length).toBeGreaterThan(10);
    expect(Object.keys(ours.files).sort()).toEqual(Object.keys(theirs.files).sort());
    if (name === 'freebsd') {
      // Xymon fails on this file once it exists, so only its definition and first line can agree.
      const definitionOf = (text) => text.match(/<(?:name|type|min|max)>.*/g);
      for (const { files } of [theirs, ours]) files['h.test/vmstat.rrd'] = definitionOf(files['h.test/vmstat.rrd']);
      for (const each of [theirs, ours])
        each.lines = each.lines.filter((line) => !line.endsWith('vmstat') || line.includes(timeOf(1)));
    }
    expect(ours).toEqual(theirs);
  });

  test('so do those of the other handlers', async () => {
    const input = ROUNDS.flatMap((round) =>
      Object.entries(REPORTS).map(([key, make]) => {
        const [verb, column] = key.split(' ');
        return (verb === 'data' ? dataMessage : statusMessage)('h.test', column, make(round), timeOf(round));
      }),
    );
    const env = { TEST2RRD: 'cpu=la,if_load=devmon,nmailq=mailq' };
    const [theirs, ours] = await storedByBoth('127.0.0.1 h.test # INTERFACES:^eth[0-3]', input.join(''), env);
    expect(Object.keys(theirs.files)).toHaveLength(30);
    expect(ours.files).toEqual(theirs.files);
    // Xymon passes on the rest of a sensor's line with its name.
    expect(ours.lines).toEqual(theirs.lines.map((line) => line.replace(/ *\t.*/, '')));
  });
});
