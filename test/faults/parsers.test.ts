import assert from 'node:assert';
import fs from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { parseAlerts } from '../../channels/alert/rules/parse.js';
import { ClientWorker } from '../../channels/client/worker.js';
import { parseDefinitions } from '../../channels/rrd/definitions.js';
import { parseMibs } from '../../channels/rrd/handlers/addons/snmpmibs.js';
import { Routes } from '../../channels/rrd/routes.js';
import { Backlog } from '../../channels/transport/backlog.js';
import { parseMessage, splitMessages } from '../../channels/transport/message.js';
import { Spill } from '../../channels/transport/spill.js';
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
import { parseConfig } from '../../server/collectd/config/parse.js';
import { PacketBuilder } from '../../server/collectd/network/builder.js';
import { parsePacket } from '../../server/collectd/network/parser.js';
import { seal, Secret, unseal } from '../../server/collectd/network/security.js';
import { parseTypes } from '../../server/collectd/types/parse.js';
import { Types } from '../../server/collectd/types/types.js';
import { parseCombos } from '../../server/combostatus/combos.js';
import { parseClientLocal } from '../../server/daemon/config/client-local.js';
import { restore } from '../../server/daemon/storage/restore.js';
import { parseTasks } from '../../server/launcher/tasks.js';
import { parseProtocols } from '../../server/net/plan/protocols.js';
import { parseGroups } from '../../web/access/viewer.js';
import { parseCritical } from '../../web/critical/config.js';
import { parseGraphs } from '../../web/graphs/definitions.js';
import { clientMessage, fileSection, SAMPLES } from '../support/client.js';
import { converse, sample, startInProcess } from '../support/collectd.js';
import { NOON, testDaemon } from '../support/daemon.js';
import { ROOT, scratchFolder } from '../support/site.js';
import { sized } from './form.js';
import { CASES, fuzz } from './fuzz.js';
import { COLLECTD_COMMANDS, COLLECTD_CONFIGS, CONFIGS, MESSAGES, TREND_TEXTS } from './samples.js';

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
  const take = (host, file, entry) => {
    checkNames(host, file);
    if (samples++ % 4 === 0) createRrd(rrd, entry.shape, entry.timeSec - 1, [toUpdate(entry)]);
  };
  fuzz('RRD journal', [fixture('rrd/journal-1/1.journal')], (bytes) => {
    const folder = join(save(bytes), '..');
    new Journal(folder).replay({ sample: take, drop: checkNames, rename: checkNames });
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
  const take = vi.fn();
  new Journal(folder).replay({ sample: take });
  expect(take).toHaveBeenCalledTimes(taken);
});

test("a reader's backlog on disk", () => {
  const save = saver('key.1');
  fuzz('backlog', [fixture('backlog-1')], (bytes) => {
    const backlog = new Backlog({ name: 'r', channel: 'status' }, Infinity, 0);
    const spill = new Spill(join(save(bytes), '..'), 'key', backlog);
    spill.restore();
    expect([spill.fault, backlog.batches().filter(([, text]) => splitMessages(text).rest)]).toEqual([undefined, []]);
  });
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

describe("collectd's", () => {
  const builder = new PacketBuilder(1452);
  const samples = [sample('h/p-i/gauge-t', 1.5), sample('h/p/if_octets', [1, -2]), sample('g/p/counter', 2n ** 60n)];
  for (const each of samples) builder.addSample(each);
  const notice = { id: samples[0].id, timeSec: 1_700_000_000, severity: 'WARNING', message: 'it is hot' };
  const packets = [builder.take(), PacketBuilder.notification(notice, 1452)];
  const textOf = (packet) => packet.toString('latin1');

  test('packets give only sound samples', () => {
    const terms = { types: new Types(new Map()), intervalSec: 10 };
    let given = 0;
    const check = ({ id, values, sources, timeSec, intervalSec }) => {
      assert(id.host && values.length === sources.length && timeSec > 0 && intervalSec > 0);
      given++;
    };
    const sink = { sample: check, notification: ({ timeSec }) => assert(timeSec > 0) };
    const read = (bytes) => parsePacket(Buffer.from(bytes, 'latin1'), undefined, terms, sink);
    fuzz('collectd packet', packets.map(textOf), read, 5 * CASES);
    expect(given).toBeGreaterThan(CASES);
  });

  test.each(['Sign', 'Encrypt'])('packets of level %s are refused if they are changed', (level) => {
    const secret = new Secret('right');
    const sealed = packets.map((packet) => textOf(seal(packet, { level, user: 'u', secret })));
    const read = (bytes) => {
      const result = unseal(Buffer.from(bytes, 'latin1'), 'Sign', (user) => (user === 'u' ? [secret] : undefined));
      assert.equal('kind' in result, !sealed.includes(bytes));
    };
    fuzz(`collectd ${level}`, sealed, read, 3 * CASES);
  });

  test('configuration has a line of the file for whatever cannot be read', () => {
    const read = (text) => {
      const { diagnostics, isSound } = parseConfig(text, 'f');
      const lines = text.split(/\r\n?|\n/);
      assert(isSound || diagnostics.length > 0);
      for (const { line } of diagnostics) assert.match(lines[line - 1], /[^ \t]/);
    };
    fuzz('collectd.conf', COLLECTD_CONFIGS, read, 5 * CASES);
  });

  test('commands each get one well-formed reply', async () => {
    const socket = join(scratchFolder(), 's');
    const rig = await startInProcess(`LoadPlugin unixsock\n<Plugin unixsock>\nSocketFile "${socket}"\n</Plugin>\n`);
    const commands = [];
    const gather = (text) => commands.push(...text.split('\n').filter((line) => /^[A-Z]/.test(line)));
    fuzz('collectd command', COLLECTD_COMMANDS, gather, 3 * CASES);
    const lines = (await converse(socket, commands)).split('\n');
    let replies = 0;
    for (let at = 0; at < lines.length - 1; replies++) at += 1 + Math.max(0, Number(/^(-1|\d+) /.exec(lines[at])[1]));
    expect(replies).toBe(commands.length);
    expect(rig.troubles().join()).not.toContain('on the socket failed');
  });
});
