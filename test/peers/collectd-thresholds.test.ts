import fs from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatIdentifier, parseIdentifier } from '../../server/collectd/identifier.js';
import { exponential } from '../../server/collectd/numbers.js';
import { COMMON_TYPES } from '../../server/collectd/types/common.js';
import { parseTypes } from '../../server/collectd/types/parse.js';
import { converse, sample, startCollectd, startInProcess } from '../support/collectd.js';
import { describeWithPeers } from '../support/peers.js';
import { until } from '../support/site.js';

const TYPES_DB = '/usr/share/collectd/types.db';
const BOTH = 'WarningMin 20\nWarningMax 60\nFailureMin 10\nFailureMax 80';
const INSIDE = 'WarningMin 20\nWarningMax 80\nFailureMin 40\nFailureMax 60\nInvert true';
const type = (name, body) => `<Type "${name}">\n${body}\n</Type>\n`;
const block = (key, name, body) => `<${key} "${name}">\n${body}</${key}>\n`;

/** The rules, and the series that is to meet them. */
const CASES = [
  [type('gauge-plain', BOTH), 'h/p/gauge-plain'],
  [type('gauge-hysteresis', `${BOTH}\nHysteresis 6`), 'h/p/gauge-hysteresis'],
  [type('gauge-high', 'WarningMax 50\nHysteresis 10\nPersist true'), 'h/p/gauge-high'],
  [type('gauge-low', 'FailureMin 50\nHysteresis 10\nPersist true'), 'h/p/gauge-low'],
  [type('gauge-hits', 'WarningMax 15\nFailureMax 70\nHits 2'), 'h/p/gauge-hits'],
  [type('gauge-hit', 'WarningMax 15\nHits 1\nPersist true'), 'h/p/gauge-hit'],
  [type('gauge-persist', `${BOTH}\nPersist true`), 'h/p/gauge-persist'],
  [type('gauge-ok', `${BOTH}\nPersist true\nPersistOK true`), 'h/p/gauge-ok'],
  [type('gauge-okalone', `${BOTH}\nPersistOK true`), 'h/p/gauge-okalone'],
  [type('gauge-inside', INSIDE), 'h/p/gauge-inside'],
  [type('gauge-insidehysteresis', `${INSIDE}\nHysteresis 6`), 'h/p/gauge-insidehysteresis'],
  [type('gauge-open', 'WarningMin 40\nFailureMin 70\nInvert true'), 'h/p/gauge-open'],
  [type('gauge-under', 'WarningMax 60\nFailureMax 20\nInvert true'), 'h/p/gauge-under'],
  [type('load', `${BOTH}\nHysteresis 4`), 'h/load/load'],
  [
    type('load-two', 'DataSource "midterm"\nWarningMax 40') + type('load-two', 'DataSource "longterm"\nFailureMax 70'),
    'h/p/load-two',
  ],
  [type('df', 'DataSource "free"\nPercentage true\nWarningMin 40\nFailureMin 20'), 'h/df-root/df'],
  [type('df-inside', `${INSIDE}\nPercentage true`), 'h/df-root/df-inside'],
  [type('percent', BOTH), 'h/p/percent'],
  [type('derive', 'WarningMax 2\nFailureMax 5'), 'h/p/derive'],
  [type('counter', 'WarningMax 2\nFailureMax 1000'), 'h/p/counter'],
  [type('absolute', 'WarningMax 4\nFailureMax 8'), 'h/p/absolute'],
  [type('if_octets', 'DataSource "tx"\nWarningMax 2'), 'h/interface-eth0/if_octets'],
  [type('count', 'WarningMax 10') + type('count', 'Instance "i"\nWarningMax 20'), 'h/p/count'],
  ['', 'h/p/count-i'],
  [
    block('Plugin', 'q', `${type('count', 'WarningMax 30')}Instance "a"\n${type('count', 'WarningMax 40')}`),
    'h/q/count-i',
  ],
  ['', 'h/q-a/count'],
  [
    block('Host', 'g', type('count', 'WarningMax 50') + block('Plugin', 'r', type('count', 'FailureMax 60'))),
    'g/q-a/count-i',
  ],
  ['', 'g/r-b/count'],
];

const thresholds = (rules) => `LoadPlugin threshold\n<Plugin threshold>\n${rules}</Plugin>\n`;
/** Our peer tells its notifications to a log, in their order. */
const LOGGED = 'LoadPlugin logfile\n<Plugin logfile>\nFile "@DIR@/log"\nTimestamp false\n</Plugin>\n';

function notificationsOf(peer) {
  const log = fs.readFileSync(`${peer.folder}/log`, 'latin1');
  return [...log.matchAll(/^Notification: severity = (\w+),.*?, message = (.*)/gm)].map(
    ([, severity, text]) => `${severity} ${text}`,
  );
}

describeWithPeers(['collectd', TYPES_DB], 'beside a real collectd server', () => {
  test('one sequence of values gives the same notifications and the same rates', async () => {
    const config = thresholds(CASES.map(([rules]) => rules).join('') + type('users', 'FailureMax 0'));
    const [real, ours] = await Promise.all([startCollectd(LOGGED + config), startInProcess(config)]);
    expect(ours.diagnostics).toEqual([]);
    const draws = fc.sample(fc.noBias(fc.integer({ min: -1, max: 55 })), { seed: 1, numRuns: 10_000 });
    const lines = [];
    for (let step = 0; step < 150; step++) {
      for (const [rules, name] of CASES) {
        const values = COMMON_TYPES.get(parseIdentifier(name).type).map(({ kind }) => {
          // To collectd an unknown value lies inside every inverted range.
          const drawn = 2 * (draws.pop() + Number(rules.includes('Invert')));
          return drawn >= 0 ? drawn : kind === 'GAUGE' ? NaN : 2 ** 32 - 5;
        });
        const timeSec = 1_700_000_000 + 10 * step;
        lines.push(`PUTVAL ${name} interval=10 ${timeSec}:${values.join(':').replaceAll('NaN', 'U')}`);
        ours.bus.dispatch(sample(name, values, { timeSec }));
      }
    }
    ours.bus.dispatch(sample('last/p/users', 1));
    // The real cache is ahead of its thresholds, so it gets one step at a time.
    for (let at = 0; at < lines.length; at += CASES.length) {
      await converse(real.socket, [
        ...lines.slice(at, at + CASES.length),
        `PUTVAL step/p/users-${at} interval=100 N:0`,
      ]);
      while (!fs.readFileSync(`${real.folder}/log`, 'latin1').includes(`(instance ${at})`))
        await new Promise(setImmediate);
    }
    await converse(real.socket, ['PUTVAL last/p/users 1700000000:1']);
    await until(() => notificationsOf(real).at(-1).includes('Host last'));
    const theirs = notificationsOf(real).filter((line) => !line.includes('Host step'));
    expect(theirs.length).toBeGreaterThan(2000);
    const told = ours.notifications.map(({ severity, message }) => `${severity} ${message}`);
    // Within the hysteresis of a lower limit, collectd names the upper one.
    const comparable = (line) => line.replace(/(instance (?:low|hysteresis)\)|type load:)(.* That is ).*/, '$1$2');
    expect(told.map(comparable)).toEqual(theirs.map(comparable));
    for (const { id, rates } of ours.bus.allSeries()) {
      const reply = await converse(real.socket, [`GETVAL ${formatIdentifier(id)}`]);
      expect(rates.map((rate) => exponential(rate))).toEqual(reply.toLowerCase().match(/(?<==).*/g));
    }
  });

  test('the types that need no types.db have its data sources, and its narrow bounds', () => {
    const { types, diagnostics } = parseTypes(fs.readFileSync(TYPES_DB, 'latin1'), TYPES_DB);
    expect(diagnostics).toEqual([]);
    for (const [name, sources] of COMMON_TYPES) {
      const theirs = types
        .get(name)
        ?.map((each, index) => (each.max >= 65_535 ? { ...each, max: sources[index].max } : each));
      expect.soft(sources, name).toEqual(theirs);
    }
  });
});
