import fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readSource } from '../../lib/config/source.js';
import { fetchRrd } from '../../lib/rrd/fetch.js';
import { createRrd } from '../../lib/rrd/file.js';
import { drawChart } from '../../web/graphs/chart.js';
import { parseGraphs } from '../../web/graphs/definitions.js';
import { HostFiles } from '../../web/graphs/files.js';
import { toPng } from '../../web/graphs/png.js';
import { toSvg } from '../../web/graphs/svg.js';
import { describeWithPeers } from '../support/peers.js';
import { rrdtool } from '../support/rrd.js';
import { ROOT, scratchFolder } from '../support/site.js';

const END_SEC = 1_790_000_100;
const DAY_SEC = 86_400;
const ARCHIVES = [
  ...[1, 6, 24].map((stepsPerRow) => ({ consolidation: 'AVERAGE', xff: 0.5, stepsPerRow, rows: 576 })),
  { consolidation: 'MAX', xff: 0.5, stepsPerRow: 6, rows: 576 },
];

/** Waves over some days, with a gap. */
function makeFile(path, names, days, seed = 1) {
  const updates = [];
  for (let timeSec = END_SEC - days * DAY_SEC; timeSec <= END_SEC; timeSec += 300) {
    const wave = (index) => (1.3 + Math.sin(timeSec / (5000 + 977 * (index + seed)))) * 7.3 ** ((index + seed) % 7);
    const values = new Map(names.map((name, index) => [name, wave(index).toFixed(4)]));
    if (Math.abs(END_SEC - 30_000 - timeSec) > 2000) updates.push({ timeSec, values });
  }
  const sources = names.map((name) => ({ name, type: 'GAUGE', heartbeatSec: 600, min: NaN, max: NaN }));
  createRrd(path, { stepSec: 300, sources, archives: ARCHIVES }, updates[0].timeSec - 300, updates);
}

function chartOf(definition, folder, members, startSec, endSec) {
  const options = { ...definition.options, width: 576 };
  return drawChart({ definition, options, folder, members, startSec, endSec, nowSec: END_SEC });
}

const squeezed = (text) =>
  text
    .replace(/\\[nlrcjgs.]$/, '')
    .replace(/-?nan/, '-')
    .replace(/\bu\b|(?<=\d)u/, 'µ')
    .replace(/\s+/g, '');

/** What rrdtool prints for each GPRINT of these lines. */
function printedBy(folder, lines, startSec, endSec, base = 1000) {
  const args = lines
    .filter((line) => /^(?:[CV]?DEF|GPRINT|SHIFT):/.test(line))
    .map((line) => line.replace(/^GPRINT/, 'PRINT').replace(/^(DEF:[^=]+=)/, `$1${folder}/`));
  const output = rrdtool('graph', '/dev/null', '-w', 576, '-s', startSec, '-e', endSec, '-b', base, ...args);
  return output.split('\n').slice(1, -1).map(squeezed);
}

function parsed(lines) {
  const folder = scratchFolder({ 'graphs.cfg': `[test]\n${lines.join('\n')}` });
  const { definitions, diagnostics } = parseGraphs(readSource(join(folder, 'graphs.cfg')));
  expect(diagnostics).toEqual([]);
  return definitions.get('test');
}

/** Our figures for the same lines, each in an item of its own. */
function figuresOf(definition, ...rest) {
  const lines = definition.lines
    .filter(({ element }) => !['draw', 'COMMENT'].includes(element.kind))
    .map((line) =>
      line.element.kind === 'GPRINT'
        ? { ...line, element: { ...line.element, format: line.element.format.replace(/\\g$/, '') } }
        : line,
    );
  const chart = chartOf({ ...definition, lines }, ...rest);
  expect(chart.notes).toEqual([]);
  return chart.legend.flat().map(({ text }) => squeezed(text));
}

const ONE_FILE = [{ file: 'a.rrd', index: 0, label: '', note: '' }];
// Without ROLL, which rrdtool 1.7.2 gets wrong.
const EXPRESSIONS = `a,b,+ a,b,- a,b,* a,b,/ b,7,% a,1.5,POW a,b,ATAN2 a,b,MIN a,b,MAX a,c,ADDNAN a,c,MINNAN a,c,MAXNAN
  a,9,LT a,9,LE a,9,GT a,9,GE a,FLOOR,9,EQ a,FLOOR,9,NE a,UN a,0,/,ISINF a,SIN a,COS a,LOG a,EXP a,SQRT a,ATAN a,CEIL a,9,-,ABS
  a,DEG2RAD a,RAD2DEG a,9,GT,a,b,IF a,5,12,LIMIT a,b,c,3,SORT,POP,EXC,POP a,b,c,3,REV,-,* a,b,c,3,AVG a,b,c,3,SMIN a,b,c,3,SMAX
  a,b,c,9,4,MEDIAN a,b,c,3,STDEV a,b,9,30,50,4,PERCENT a,1800,TREND a,7200,TRENDNAN a,9,GT,UNKN,a,IF a,INF,MIN a,NEGINF,MAX
  a,PREV,ADDNAN a,PREV(b),- a,POP,COUNT a,POP,TIME,1790000000,- a,POP,LTIME,86400,% a,STEPWIDTH,* a,POP,NEWDAY a,POP,NEWWEEK
  a,POP,NEWMONTH a,POP,NEWYEAR a,DUP,* a,b,DEPTH,+,+ a,b,2,COPY,-,*,+ a,b,9,3,INDEX,-,*,+
  a,top,/ 7200,3600,2,1800,a,PREDICT 7200,3600,2,1800,a,PREDICTSIGMA 7200,3600,2,1800,80,a,PREDICTPERC a,coarse,+`.split(
  /\s+/,
);
const AGGREGATES =
  'MAXIMUM MINIMUM AVERAGE STDEV LAST FIRST TOTAL 95,PERCENT 50,PERCENTNAN LSLSLOPE LSLINT LSLCORREL'.split(' ');
const DEFS = [
  'DEF:a=a.rrd:x:AVERAGE',
  'DEF:b=a.rrd:y:AVERAGE',
  'CDEF:c=b,60,LT,UNKN,b,IF',
  'VDEF:top=a,MAXIMUM',
  'DEF:coarse=a.rrd:x:MAX:step=1800',
];
const PERIODS = [
  ['48 hours', END_SEC - 2 * DAY_SEC + 77, END_SEC + 77],
  ['3 days, joined from finer rows', END_SEC - 3 * DAY_SEC - 1234, END_SEC - 1234],
  ['19 days', END_SEC - 19 * DAY_SEC, END_SEC],
];

describeWithPeers(['rrdtool'], 'graphs beside rrdtool', () => {
  test('any period fetches the same rows', () => {
    const path = join(scratchFolder(), 'a.rrd');
    makeFile(path, ['x', 'y'], 15);
    const property = fc.property(
      fc.nat(60 * DAY_SEC),
      fc.integer({ min: 1, max: 20 * DAY_SEC }),
      fc.constantFrom(1, 900, 1800, 9000),
      fc.constantFrom('AVERAGE', 'MAX'),
      (back, length, stepSec, how) => {
        const [startSec, endSec] = [END_SEC - back, END_SEC - back + length];
        const { values, ...grid } = fetchRrd(path, 'y', how, { startSec, endSec, stepSec });
        const ours = [...values].map((value, index) => [grid.startSec + (index + 1) * grid.stepSec, value]);
        const rows = rrdtool('fetch', path, how, '-s', startSec, '-e', endSec, '-r', stepSec)
          .trim()
          .split('\n')
          .slice(2);
        const near = (value) => (Number.isNaN(value) ? NaN : expect.closeTo(value, 6));
        expect(ours).toEqual(rows.map((row) => [parseInt(row), near(Number(row.split(' ').at(-1)))]));
      },
    );
    fc.assert(property, { seed: 1984, numRuns: 60, endOnFailure: true });
  });

  test.each(PERIODS)('every operator and function gives the same figures over %s', (_, startSec, endSec) => {
    const folder = scratchFolder();
    makeFile(join(folder, 'a.rrd'), ['x', 'y'], 20);
    const lines = [
      ...DEFS,
      ...EXPRESSIONS.flatMap((rpn, index) => [
        `CDEF:e${index}=${rpn}`,
        ...['AVERAGE', 'MIN', 'MAX', 'LAST'].map(
          (how) => `GPRINT:e${index}:${how}:${rpn.replaceAll('%', '%%')} ${how} %.3le`,
        ),
      ]),
      ...AGGREGATES.flatMap((how, index) => [`VDEF:v${index}=c,${how}`, `GPRINT:v${index}:${how} %.5le`]),
      ...[0, 4, 5].map((index) => `GPRINT:v${index}:%a %d %b %Y %H\\:%M:strftime`),
      ...['%5.1lf', '%lf', '%08.2lf%%', '%-8.0lf|', '%+.1lf', '%lg', '%.2lg', '%.1lf %sB', '%.3lf%S'].map(
        (format) => `GPRINT:v6:${format}`,
      ),
      ...['start=end-1m', 'start=end - 1 day', 'start=00\\:00 20260920'].flatMap((option, index) => [
        `DEF:t${index}=a.rrd:x:MAX:${option}`,
        `GPRINT:t${index}:MIN:%.3lf`,
      ]),
      ...[
        'GPRINT:v6:%H h %02m m %S s:valstrfduration',
        'GPRINT:v6:%F %j %V %r:valstrftime',
        'CDEF:1=a,2,*',
        'CDEF:n=a,1,*,',
        'GPRINT:n:MAX:%.2lf',
      ],
      ...['DEF:old=a.rrd:x:AVERAGE:start=end-4d:reduce=MAX', 'GPRINT:old:AVERAGE:%.3lf'],
    ];
    expect(figuresOf(parsed(lines), folder, ONE_FILE, startSec, endSec)).toEqual(
      printedBy(folder, lines, startSec, endSec),
    );
  });
});

/** The lines of each section as they stand, for rrdtool. */
function sectionsOf(source) {
  const sections = new Map();
  for (const { text } of source.lines) {
    if (text.startsWith('[')) sections.set(/\[(.*?)\]/.exec(text)[1], []);
    else [...sections.values()].at(-1)?.push(text);
  }
  return sections;
}

/** Names that fit a FNPATTERN of the simple kind that these files have. */
const namesFor = (pattern) =>
  ['a', 'b'].map((word) =>
    pattern
      .replace('(mailq(?:in|out)?)', word === 'a' ? 'mailqin' : 'mailq')
      .replace(/\((,?)\.[*+]\)/, `$1${word}`)
      .replace(/\.\*|[\^$\\]/g, ''),
  );

async function expectEverySectionDraws(source, leastSections) {
  const { definitions, diagnostics } = parseGraphs(source);
  expect(diagnostics).toEqual([]);
  expect(definitions.size).toBeGreaterThanOrEqual(leastSections);
  const sections = sectionsOf(source);
  const root = scratchFolder();
  for (const [name, definition] of definitions) {
    const folder = join(root, name);
    const sources = new Map();
    for (const { element } of definition.lines.filter((line) => line.element.kind === 'DEF')) {
      const files = element.file === '@RRDFN@' ? namesFor(definition.fileSource ?? `${name}.rrd`) : [element.file];
      for (const file of files) sources.set(file, new Set([...(sources.get(file) ?? []), element.source]));
    }
    [...sources].forEach(([file, names], index) => makeFile(join(folder, file), [...names], 1, index + 1));
    const members = new HostFiles(folder).membersOf(definition);
    const period = [END_SEC - 2 * DAY_SEC + 77, END_SEC + 77];
    const chart = chartOf(definition, folder, members, ...period);
    expect(chart.notes, name).toEqual([]);
    expect(
      chart.layers.some(({ tops }) => tops.some(Number.isFinite)),
      name,
    ).toBe(true);
    const svg = toSvg({ ...chart, title: name, width: 576, height: 120 });
    expect(svg, name).not.toMatch(/NaN|Infinity|undefined|@[A-Z]+@/);
    expect((await toPng(svg)).toString('latin1', 1, 4), name).toBe('PNG');

    const lines = members.flatMap(({ file, index, label }) =>
      sections
        .get(name)
        .map((line) =>
          line
            .replaceAll('@RRDFN@', file)
            .replaceAll('@RRDIDX@', index)
            .replaceAll('@RRDPARAM@', label)
            .replaceAll('@RRDMETA@', ''),
        ),
    );
    expect(figuresOf(definition, folder, members, ...period), name).toEqual(
      printedBy(folder, lines, ...period, definition.options.base),
    );
  }
}

describeWithPeers(['rrdtool'], 'our own graphs.cfg', () => {
  test("draws in every section, with rrdtool's figures", () =>
    expectEverySectionDraws(readSource(join(ROOT, 'etc/graphs.cfg')), 60));
});

describeWithPeers(
  ['rrdtool', 'showgraph.cgi', '/etc/xymon/graphs.d/postgres.cfg'],
  "Debian's graphs.cfg and hobbit-plugins' graphs.d",
  () => {
    test("draw in every section, with rrdtool's figures", { timeout: 180_000 }, () => {
      // The package's own include is made when its service starts.
      const text = fs
        .readFileSync('/etc/xymon/graphs.cfg', 'latin1')
        .replace(/^include .*/m, 'directory /etc/xymon/graphs.d');
      return expectEverySectionDraws(readSource(join(scratchFolder({ 'graphs.cfg': text }), 'graphs.cfg')), 127);
    });
  },
);
