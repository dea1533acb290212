// `npm run bench`. docs/performance.md has the methods and the figures.
import { parseArgs } from 'node:util';
import { RACES, runRace } from './races.js';
import { median } from './support/measure.js';

/** Each is a file of this folder, with options of its own. */
const OTHERS = ['history', 'network', 'web', 'collectd', 'nats', 'growth', 'idle'];
const SIDES = ['bigboard', 'xymon'];
const USAGE = `usage: npm run bench -- [${Object.keys(RACES).join('|')}]... [--runs=3] [--scale=1] [--only=${SIDES.join('|')}]
       npm run bench -- ${OTHERS.join('|')} [OPTION]...`;

function refuse(reason) {
  console.error(`${reason}\n${USAGE}`);
  process.exit(2);
}

function readArguments() {
  const text = (fallback) => ({ type: 'string', default: fallback });
  try {
    return parseArgs({ options: { runs: text('3'), scale: text('1'), only: text() }, allowPositionals: true });
  } catch (error) {
    refuse(error.message);
  }
}

/** Every row is a cost. The ratio is the median of Xymon's over Bigboard's in each run, so above 1 is a win. */
function printRows(name, sides, results) {
  for (const row of Object.keys(results[0][sides[0]])) {
    const cells = sides.map((side) => `${side} ${median(results.map((run) => run[side][row])).toPrecision(4)}`);
    const ratios = sides.length > 1 ? results.map(({ xymon, bigboard }) => xymon[row] / bigboard[row]) : [];
    const each = ratios.length > 1 ? ` (${ratios.map((ratio) => ratio.toFixed(2)).join(', ')})` : '';
    const verdict = ratios.length ? `ratio ${median(ratios).toFixed(2)}${each}` : '';
    console.log(`${name}: ${row}`.padEnd(36), ...cells.map((cell) => cell.padEnd(19)), verdict);
  }
}

async function race({ values, positionals }) {
  const [runs, scale] = [Number(values.runs), Number(values.scale)];
  const unknown = positionals.find((name) => !Object.hasOwn(RACES, name));
  if (unknown) refuse(`there is no race "${unknown}"`);
  if (!Number.isInteger(runs) || runs < 1) refuse('--runs takes a whole number above 0');
  if (!(scale > 0)) refuse('--scale takes a number above 0');
  const sides = SIDES.filter((side) => side === (values.only ?? side));
  if (sides.length === 0) refuse(`--only takes ${SIDES.join(' or ')}`);
  for (const name of positionals.length ? positionals : Object.keys(RACES)) {
    const results = [];
    while (results.length < runs) {
      const run = {};
      for (const side of sides) run[side] = await runRace(name, side, scale);
      results.push(run);
    }
    printRows(name, sides, results);
  }
}

if (OTHERS.includes(process.argv[2])) await import(`./${process.argv.splice(2, 1)[0]}.js`);
else await race(readArguments());
