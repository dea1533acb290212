import fs from 'node:fs';
import os from 'node:os';
import { join } from 'node:path';
import { createContext, Script } from 'node:vm';
import { diceFor, SEED, sized } from './form.js';

export const CASES = Number(process.env.FAULTS_CASES ?? sized(40, 5000));
/** Of processor time, so that a busy machine does not matter. */
const SLOW_MS = 2000;
/** Breaks off a batch that would never end. */
const HANG_MS = 50_000;
const BATCH = 50;

const NUMBERS = '0 -1 0.5 1e308 1e-9 NaN Infinity 0x10 65536 2147483648 4294967296 9007199254740993'.split(' ');
const WORDS = ['constructor', '__proto__', 'toString', '..', '9'.repeat(400), '\xef\xbb\xbf', '\r\n', '\\\n', '@@'];
const SIGNS = [...'\0\n\t |\\"\'%$&*+-.,:;=#!?/()[]{}<>\xa0\xff'];

const noise = ({ below }, length) => String.fromCharCode(...Array.from({ length }, () => below(256)));

function replaceOne(text, pattern, dice, replacement) {
  const found = dice.pick([...text.matchAll(pattern)]);
  return found ? text.slice(0, found.index) + replacement + text.slice(found.index + found[0].length) : text;
}

function mutate(text, samples, dice) {
  const { below, pick } = dice;
  const at = below(text.length + 1);
  const splice = (length, insert = '') => text.slice(0, at) + insert + text.slice(at + length);
  return pick([
    () => text.slice(0, at),
    () => splice(1 + below(20)),
    () => splice(1, noise(dice, 1)),
    () => splice(8, noise(dice, 8)),
    () => splice(below(2), pick(SIGNS)),
    () => splice(0, pick(samples).substr(below(text.length), below(200))),
    // A long run shows a pattern or a loop that is slower than linear.
    () => splice(0, text.substr(at, 1 + below(3)).repeat(pick([2, 30, 30, 5000]))),
    () => replaceOne(text, /\d+/g, dice, pick(NUMBERS)),
    () => replaceOne(text, /\w+/g, dice, pick([...WORDS, ...NUMBERS, ''])),
    () => replaceOne(text, /\w+/g, dice, pick(pick(samples).match(/\w+/g) ?? [''])),
    () => replaceOne(text, /.*\n/g, dice, ''),
  ])();
}

const call = new Script('run()');

/**
 * Gives `read` each sample, then mutations of them and random bytes, one byte a character.
 * The first input on which it throws or is slow is saved, and named in the error.
 */
export function fuzz(name, samples, read, cases = CASES) {
  if (samples.length === 0) throw new Error(`there are no samples of ${name}`);
  const dice = diceFor(name);
  let [index, input] = [-samples.length, ''];
  const run = () => {
    for (const end = Math.min(cases, index + BATCH); index < end; index++) {
      input = index < 0 ? samples.at(index) : index % 20 ? dice.pick(samples) : noise(dice, dice.below(600));
      for (let count = index < 0 ? 0 : 1 + dice.below(6); count > 0; count--) input = mutate(input, samples, dice);
      const before = process.cpuUsage();
      read(input);
      const usedMs = process.cpuUsage(before).user / 1000;
      if (usedMs > SLOW_MS) throw new Error(`it took ${Math.round(usedMs)} ms for ${input.length} bytes`);
    }
  };
  const context = createContext({ run });
  try {
    while (index < cases) call.runInContext(context, { timeout: HANG_MS, displayErrors: false });
  } catch (cause) {
    const file = join(fs.mkdtempSync(join(os.tmpdir(), 'bigboard-fuzz-')), 'input');
    fs.writeFileSync(file, input, 'latin1');
    throw new Error(`${name}, seed ${SEED}, case ${index}, saved as ${file}: ${cause.message}`, { cause });
  }
}
