import { expect, test } from 'vitest';
import { toEntry } from '../../channels/rrd/entry.js';
import { derive, gauge, named } from '../../channels/rrd/handlers/handler.js';

const [a, b, otherA] = [gauge('a'), gauge('b'), derive('a')];
const [short, long] = [5, 9].map((rows) => [{ consolidation: 'AVERAGE', xff: 0.5, stepsPerRow: 1, rows }]);

test('samples that start with the same source each get their own shape', () => {
  const entryOf = (sources, stepSec, archives) => {
    const sample = { ...named('x'), values: sources.map((source, place) => [source, String(place)]) };
    const { shape, values } = toEntry(sample, 1, { stepSec, archives });
    return `${shape.stepSec} ${shape.sources.map(({ name, type }) => name + type[0])} ${shape.archives[0].rows} ${values}`;
  };
  for (const [sources, stepSec, archives, want] of [
    [[a], 300, short, '300 aG 5 0'],
    [[a], 300, long, '300 aG 9 0'],
    [[a], 60, long, '60 aG 9 0'],
    [[a, b], 60, long, '60 aG,bG 9 0:1'],
    [[a, otherA], 60, long, '60 aD 9 1'],
    [[a, b, otherA], 60, long, '60 aD,bG 9 2:1'],
    [[a], 60, long, '60 aG 9 0'],
  ]) {
    expect([entryOf(sources, stepSec, archives), entryOf(sources, stepSec, archives)]).toEqual([want, want]);
  }
});
