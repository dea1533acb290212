import assert from 'node:assert';
import fs from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { parseAlerts } from '../../channels/alert/rules/parse.js';
import { ClientWorker } from '../../channels/client/worker.js';
import { parseDefinitions } from '../../channels/rrd/definitions.js';
import { parseMibs } from '../../channels/rrd/handlers/addons/snmpmibs.js';
import { Routes } from '../../channels/rrd/routes.js';
import { parseMessage } from '../../channels/transport/message.js';
import { parseAnalysis } from '../../lib/analysis/parse.js';
import { Rulebook } from '../../lib/analysis/rulebook.js';
import { applyEnvFile } from '../../lib/config/env-file.js';
import { parseHolidays } from '../../lib/config/holidays.js';
import { readSource } from '../../lib/config/source.js';
import { parseHosts } from '../../lib/hosts/parse.js';
import { UserError } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import { toUpdate } from '../../lib/rrd/cache/entry.js';
import { Journal } from '../../lib/rrd/cache/journal.js';
import { fetchRrd } from '../../lib/rrd/fetch.js';
import { createRrd, updateRrd } from '../../lib/rrd/file.js';
import { parseTypes } from '../../server/collectd/types/parse.js';
import { parseCombos } from '../../server/combostatus/combos.js';
import { parseClientLocal } from '../../server/daemon/config/client-local.js';
import { restore } from '../../server/daemon/storage/restore.js';
import { parseTasks } from '../../server/launcher/tasks.js';
import { parseProtocols } from '../../server/net/plan/protocols.js';
import { parseGroups } from '../../web/access/viewer.js';
import { parseCritical } from '../../web/critical/config.js';
import { parseGraphs } from '../../web/graphs/definitions.js';
import { clientMessage, fileSection, SAMPLES } from '../support/client.js';
import { NOON, testDaemon } from '../support/daemon.js';
import { ROOT, scratchFolder } from '../support/site.js';
import { sized } from './form.js';
import { CASES, fuzz } from './fuzz.js';
import { CONFIGS, MESSAGES, TREND_TEXTS } from './samples.js';

vi.setConfig({ testTimeout: sized(60_000, 3_600_000) });
log.level = 'silent';

const INTERNAL = /Cannot read prop|is not a function|is not iterable|call stack/;

const fixture = (name) => fs.readFileSync(join(ROOT, 'test/fixtures', name), 'latin1');

/** Returns what saves its bytes in one and the same file, and gives the path. */
function saver(name) {
  const file = join(scratchFolder(), name);
  return (bytes) => {
    // Overwriting would make some file systems wait for the disk.
    fs.rmSync(file, { force: true });
    fs.writeFileSync(file, bytes, 'latin1');
    return file;
  };
}

/** A refusal in our own words is in order. An error of the language or of Node is not. */
function mayRefuse(job) {
  try {
    job();
  } catch (error) {
    if (error instanceof TypeError || error instanceof RangeError || error instanceof SyntaxError) throw error;
  }
}

test('the fuzzer names a failing input, and the same one each time', () => {
  const [first, second] = [1, 2].map(() => {
    try {
      fuzz('itself', ['a 1\n'], (text) => expect(text).not.toContain('\0'), 1000);
    } catch ({ message }) {
      const file = /saved as (\S+):/.exec(message)[1];
      onTestFinished(() => fs.rmSync(join(file, '..'), { recursive: true }));
      return fs.readFileSync(file, 'latin1');
    }
  });
  expect(first).toContain('\0');
  expect(second).toBe(first);
});

test('the protocol', () => {
  const { say, rejections, posts, after } = testDaemon({ files: { 'etc/client-local.cfg': '[linux]\nlog:/a:10\n' } });
  const read = (message) => {
    say(message);
    after(7);
    say('xymondxboard');
    posts();
    expect(rejections().fault).toBeUndefined();
  };
  fuzz('protocol', MESSAGES, read, 5 * CASES);
  say('enable web.*');
  say('status web.last red still here');
  expect(say('query web.last')).toBe('red still here\n');
});

describe('a configuration file', () => {
  // Whatever an include has become, it stays in the scratch folder.
  const beside = (file) => (path) => join(file, '..', `included-${basename(path)}`);
  const sourced = (parse) => (file) => parse(readSource(file, [], beside(file)));
  test.each(
    Object.entries({
      'hosts.cfg': sourced(parseHosts),
      'alerts.cfg': sourced((source) => parseAlerts(source, { alertColors: new Set(['red']), repeatSec: 60 }, {})),
      'analysis.cfg': sourced(parseAnalysis),
      'client-local.cfg': sourced(parseClientLocal),
      'combo.cfg': sourced(parseCombos),
      'critical.cfg': sourced(parseCritical),
      'graphs.cfg': sourced(parseGraphs),
      groups: sourced(parseGroups),
      'holidays.cfg': sourced(parseHolidays),
      'protocols.cfg': sourced((source) => parseProtocols([source])),
      'rrddefinitions.cfg': sourced(parseDefinitions),
      'snmpmibs.cfg': sourced(parseMibs),
      'tasks.cfg': sourced(parseTasks),
      'types.db': (file) => parseTypes(fs.readFileSync(file, 'latin1'), file),
      'xymonserver.cfg': (file) => applyEnvFile(file, {}, undefined, beside(file)),
    }),
  )('%s', (name, parse) => {
    const save = saver(name);
    expect(parse(save(CONFIGS[name][0])).diagnostics).toEqual([]);
    fuzz(name, CONFIGS[name], (text) => {
      const lines = text.split(/[\r\n]/).length;
      const isWrong = ({ line, message }) => !(line <= lines) || INTERNAL.test(message);
      expect(parse(save(text)).diagnostics.find(isWrong)).toBeUndefined();
    });
  });
});

test('the time to read alerts.cfg grows no faster than its faults', () => {
  const save = saver('alerts.cfg');
  const read = (text) => expect(parseAlerts(readSource(save(text)), {}, {}).diagnostics).toHaveLength(6000);
  fuzz('many faults', ['${A}\n'.repeat(3000)], read, 0);
});

test.each([
  ['checkpoint', 'state-1/state.chk'],
  ['journal', 'state-1/state.chk.journal.2'],
])('the %s, and the board that it leaves', (kind, name) => {
  const save = saver(kind);
  const { daemon, say, after, rejections, posts } = testDaemon();
  fuzz(kind, [fixture(name)], (bytes) => {
    try {
      restore(daemon, save(bytes), kind, NOON);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
    }
    after(1);
    for (const query of ['xymondxboard', 'xymondxlog web.cpu', 'xymondboard fields=msg,acklist', 'schedule'])
      say(query);
    for (const order of ['status web.cpu green', 'status db.disk red', 'drop web', 'drop db']) say(order);
    posts();
    expect(rejections().fault).toBeUndefined();
  });
});

test('the RRD journal, and the files that its samples make', () => {
  const save = saver('1.journal');
  const rrd = join(scratchFolder(), 'a.rrd');
  let samples = 0;
  const checkNames = (...names) => assert.doesNotMatch(names.join('/'), /(^|\/)\.{0,2}(\/|$)|\0/);
  const sample = (host, file, entry) => {
    checkNames(host, file);
    if (samples++ % 4 === 0) createRrd(rrd, entry.shape, entry.timeSec - 1, [toUpdate(entry)]);
  };
  fuzz('RRD journal', [fixture('rrd/journal-1/1.journal')], (bytes) => {
    const folder = join(save(bytes), '..');
    new Journal(folder).replay({ sample, drop: checkNames, rename: checkNames });
    for (const name of fs.readdirSync(folder)) fs.rmSync(join(folder, name));
  });
  expect(samples).toBeGreaterThan(CASES / 2);
});

test.each([
  { step: '300', time: '1800000000', taken: 1 },
  ...['-1', '0', '', '1e308'].map((time) => ({ step: '300', time, taken: 0 })),
  ...['0.5', 'Infinity', '1e308'].map((step) => ({ step, time: '1800000000', taken: 0 })),
])('the RRD journal gives $taken samples of step $step at $time', ({ step, time, taken }) => {
  const shape = `shape\t0\t${step} DS:v:GAUGE:600:0:U RRA:AVERAGE:0.5:1:50`;
  const folder = scratchFolder({ '1.journal': `bigboard-rrd-journal 1\n${shape}\nsample\th\ta.rrd\t${time}\t0\t1\n` });
  const sample = vi.fn();
  new Journal(folder).replay({ sample });
  expect(sample).toHaveBeenCalledTimes(taken);
});

test('an RRD file', () => {
  const save = saver('a.rrd');
  const source = (name, type) => ({ name, type, heartbeatSec: 600, min: 0, max: NaN });
  const archives = [1, 3].map((stepsPerRow) => ({ consolidation: 'AVERAGE', xff: 0.5, stepsPerRow, rows: 4 }));
  const update = (steps) => ({
    timeSec: NOON + 290 * steps,
    values: new Map(Object.entries({ a: '1', b: `${steps}` })),
  });
  const file = save('');
  createRrd(file, { stepSec: 300, sources: [source('a', 'GAUGE'), source('b', 'COUNTER')], archives }, NOON, [
    update(1),
  ]);
  const whole = fs.readFileSync(file, 'latin1');
  const read = (bytes) => {
    mayRefuse(() => updateRrd(save(bytes), [2, 3, 40].map(update)));
    expect(fs.statSync(file).size).toBe(bytes.length);
    mayRefuse(() => fetchRrd(file, 'b', 'AVERAGE', { startSec: NOON, endSec: NOON + 9000, stepSec: 300 }));
  };
  fuzz('RRD file', [whole], read, 3 * CASES);
  // Most mutations shift all that follows, so each field also gets its extremes in place.
  for (let at = 0; at < whole.length; at += sized(16, 1)) {
    for (const byte of '\0\xff') read(whole.slice(0, at) + byte.repeat(8) + whole.slice(at + 8));
  }
});

test('a client report, and the trends in what it gives', () => {
  const home = scratchFolder({ 'analysis.cfg': CONFIGS['analysis.cfg'][0], 'hosts.cfg': '127.0.0.1 h' });
  vi.stubEnv('HOSTSCFG', join(home, 'hosts.cfg'));
  const routes = new Routes({ TEST2RRD: 'cpu=la' }, () => undefined);
  const options = { clearColor: 'clear', omittedWhenClear: [], withoutListing: [], cgiUrl: '/cgi' };
  let given = 0;
  const add = (messages) => {
    for (const text of messages) {
      const column = /\.(\w+)\s/.exec(text)[1];
      given += routes.handlerOf(column)?.({ host: 'h', column, text }).length ?? 0;
    }
  };
  const worker = new ClientWorker(new Rulebook(join(home, 'analysis.cfg')), options, { add });
  onTestFinished(() => (vi.unstubAllEnvs(), worker.close()));
  const extras = `${fileSection('file:/a')}[msgs:/a]\nerror 1\n[dir:/a]\n12 /a\n[linecount:/a]\nerr: 3\n`;
  const reports = Object.values(SAMPLES).map((report) => report + extras);
  const read = (report) => {
    const [head] = clientMessage(
      'h',
      reports.find((each) => each.startsWith(report.slice(0, 30))) ?? reports[0],
      NOON,
    ).split('\n');
    worker.handle(parseMessage(`${head}\n${report}\n@@\n`));
  };
  fuzz('client report', reports, read, 3 * CASES);
  expect(given).toBeGreaterThan(CASES);
});

test('the text of each RRD handler', () => {
  const routes = new Routes({}, () => undefined);
  const handlers = routes.columns().map((column) => [column, routes.handlerOf(column)]);
  const fed = new Set();
  fuzz('trends', TREND_TEXTS, (text) => {
    for (const [column, handler] of handlers) {
      for (const { values } of handler({ host: 'h', column, text })) {
        fed.add(column);
        for (const [, value] of values) if (typeof value !== 'string') throw new Error(`${column} gave ${value}`);
      }
    }
  });
  expect(fed.size).toBeGreaterThan(15);
});
