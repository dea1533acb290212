import { Dice, seedOf } from '../../server/demo/random.js';

export const IS_LONG = process.env.FAULTS === 'long';
export const SEED = process.env.FAULTS_SEED ?? '1984';

/** A size for each form. */
export const sized = (short, long) => (IS_LONG ? long : short);

/** What the long form measured. */
export const tell = (figures) => void (IS_LONG && console.log(figures));

/** The same name and seed give the same choices, whichever tests run beside it. */
export function diceFor(name) {
  const dice = new Dice(seedOf(`${SEED} ${name}`));
  return { below: (limit) => dice.between(0, limit - 1), pick: (list) => dice.pick(list) };
}
