import fs from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Engine } from '../../channels/alert/engine.js';
import { isAheadOf, readCheckpoint, writeCheckpoint } from '../../channels/alert/xymon-checkpoint.js';
import { alertSite } from '../support/alerts.js';
import { NOON } from '../support/daemon.js';
import { scratchFolder } from '../support/site.js';

const line = (state = 'paging', nextSec = 0) =>
  `db|disk||127.0.0.3|yellow|${NOON - 900}|${nextSec}|${state}|status db.disk yellow a\\pb\\nc|\n`;
const due = (minutes, who) => `${NOON + 60 * minutes}|db|disk|${who}\n`;
const checkpointOf = (alerts, repeats) => join(scratchFolder({ chk: alerts, 'chk.sub': repeats }), 'chk');

function takenOver(rules, file) {
  const rig = { sent: [], minute: 0 };
  const send = ({ address }, { kind }) => rig.sent.push(`${rig.minute} ${address} ${kind}`);
  rig.engine = new Engine(new Map(), alertSite({ rules: `HOST=*\n${rules}` }), { send });
  rig.engine.takeOver(readCheckpoint(file).open, NOON);
  /** A colour for each five minutes. */
  rig.play = (colors) => {
    for (const color of colors.split(' ')) {
      const details = { ip: '', cookie: 1, className: 'linux', groups: 'dba', text: color, modifiers: '' };
      rig.engine.report(
        { host: 'db', column: 'disk', color, changedSec: NOON - 900, ...details },
        NOON + 60 * rig.minute,
      );
      rig.minute += 5;
    }
    return rig.sent.join(', ');
  };
  return rig;
}

test.each([
  ['a repeat comes when it is due', 'MAIL a', line(), due(10, 'mail|a'), 'yellow yellow yellow', '10 a alert'],
  ['one who was not told yet is', 'MAIL a\nMAIL b', line(), due(10, 'mail|a'), 'yellow', '0 b alert'],
  [
    'only those who were told recover',
    'MAIL a RECOVERED\nMAIL b RECOVERED',
    line(),
    due(10, 'mail|a'),
    'green',
    '0 a recovered',
  ],
  [
    'a recovery that was pending is sent',
    'SCRIPT /x a RECOVERED',
    line('recovered'),
    due(9, 'script|a'),
    'green',
    '0 a recovered',
  ],
  ['a worse colour is told at once', 'MAIL a', line(), due(10, 'mail|a'), 'red', '0 a alert'],
  ['an ack holds', 'MAIL a', line('acked', NOON + 600), due(-5, 'mail|a'), 'yellow yellow yellow', '10 a alert'],
  [
    'groups and classes need not be known',
    'MAIL a GROUP=dba CLASS=linux RECOVERED',
    line(),
    due(10, 'mail|a'),
    'yellow green',
    '5 a recovered',
  ],
  [
    'an address is filled in',
    'MAIL &host&@x RECOVERED',
    line(),
    due(10, 'mail|&host&@x'),
    'yellow green',
    '5 db@x recovered',
  ],
  [
    'the line that holds sets the repeat',
    'MAIL a COLOR=yellow REPEAT=20\nMAIL a COLOR=red REPEAT=60',
    line(),
    due(10, 'mail|a'),
    'yellow yellow yellow',
    '10 a alert',
  ],
  [
    'one told of an earlier colour recovers',
    'MAIL a COLOR=red RECOVERED',
    line(),
    due(10, 'mail|a'),
    'yellow green',
    '5 a recovered',
  ],
  ['a dead alert is no alert', 'MAIL a RECOVERED', line('dead'), due(10, 'mail|a'), 'green', ''],
])('after Xymon, %s', (_, rules, alerts, repeats, colors, sent) => {
  expect(takenOver(rules, checkpointOf(alerts, repeats)).play(colors)).toBe(sent);
});

test('damaged lines are counted, and the others load', () => {
  const { open, damagedLines } = readCheckpoint(
    checkpointOf(`db|cpu||x|mauve|1|0|paging|x|\n${line()}db|cut`, 'junk\n'),
  );
  expect([open.map(({ alert }) => alert.report.text), damagedLines]).toEqual([['yellow a|b\nc'], 3]);
});

test('it is handed back with the same repeats, and counts only if Xymon has written it since', async () => {
  const file = checkpointOf(line(), due(10, 'mail|a'));
  const state = `${file}.db`;
  expect(isAheadOf(file, state)).toBe(true);
  await writeCheckpoint(file, takenOver('MAIL a', file).engine.handOver(), NOON);
  expect(fs.readFileSync(`${file}.sub`, 'utf8')).toBe(due(10, 'mail|a'));
  expect(fs.readFileSync(file, 'utf8')).toContain(line());
  fs.writeFileSync(state, '');
  fs.utimesSync(state, 1000, 1000);
  expect(isAheadOf(file, state)).toBe(false);
  fs.writeFileSync(file, line());
  expect(isAheadOf(file, state)).toBe(true);
  fs.utimesSync(file, 999, 999);
  expect(isAheadOf(file, state)).toBe(false);
});
