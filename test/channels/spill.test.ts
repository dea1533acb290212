import fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Backlog } from '../../channels/transport/backlog.js';
import { Spill } from '../../channels/transport/spill.js';
import { ROOT, scratchFolder } from '../support/site.js';

const message = (number, body = '') => `@@status#${number}/web|1.0|xymond\n${body}\n@@\n`;

function start(folder, mostBytes = 1e9) {
  const backlog = new Backlog({ name: 'r', channel: 'status' }, mostBytes, 0);
  const spill = new Spill(folder, 'key', backlog);
  spill.restore();
  return {
    backlog,
    spill,
    add: (number, body) => (backlog.add(message(number, body)), backlog.flush(), backlog.lastId),
    waiting: () => backlog.batches().map(([, text]) => Number(/#(\d+)/.exec(text)[1])),
  };
}

test('a reader that keeps up has no file, and nor has one that has caught up', () => {
  const folder = scratchFolder();
  const { backlog, spill, add } = start(folder);
  const filesAfterTurn = () => (spill.turn(), fs.readdirSync(folder));
  const first = add(1);
  expect(filesAfterTurn()).toEqual([]);
  backlog.acknowledge(first);
  const second = add(2);
  expect(filesAfterTurn()).toEqual([]);
  expect(filesAfterTurn()).toEqual(['key.1']);
  backlog.acknowledge(second);
  expect(filesAfterTurn()).toEqual([]);
});

test('over any crashes, a reader gets once each batch that has waited two turns', () => {
  const steps = fc.array(fc.constantFrom('add', 'add', 'turn', 'turn', 'read', 'read unheard', 'crash'), {
    minLength: 30,
    maxLength: 60,
  });
  const property = fc.property(steps, (plan) => {
    const folder = scratchFolder();
    let [daemon, ages, lastRead] = [start(folder), new Map(), undefined];
    for (const [number, step] of plan.entries()) {
      if (step === 'add') ages.set(number, (daemon.add(number), 0));
      else if (step === 'turn') {
        daemon.spill.turn();
        for (const [each, age] of ages) ages.set(each, age + 1);
      } else if (step === 'crash') {
        daemon = start(folder);
        daemon.backlog.acknowledge(lastRead);
        ages = new Map([...ages].filter(([, age]) => age >= 2));
        expect(daemon.waiting()).toEqual([...ages.keys()]);
      } else if (ages.size > 0) {
        const [next] = ages.keys();
        ages.delete(next);
        [lastRead] = daemon.backlog.batches()[daemon.waiting().indexOf(next)];
        if (step !== 'read') continue;
        daemon.backlog.acknowledge(lastRead);
        daemon.spill.trim();
      }
    }
  });
  fc.assert(property, { seed: 1984, numRuns: 100 });
});

test("the files keep to the backlog's bound", () => {
  const folder = scratchFolder();
  const { spill, add, waiting } = start(folder, 3e6);
  for (let number = 1; number <= 24; number++) {
    add(number, 'x'.repeat(900_000));
    spill.turn(true);
  }
  expect(fs.readdirSync(folder)).toHaveLength(1);
  expect([waiting(), start(folder, 3e6).waiting()]).toEqual([1, 2].map(() => [22, 23, 24]));
});

test('the first format is read without what was dealt with, and goes on after a cut', () => {
  const folder = scratchFolder();
  const whole = fs.readFileSync(join(ROOT, 'test/fixtures/backlog-1'));
  fs.writeFileSync(join(folder, 'key.1'), Buffer.concat([whole, whole.subarray(0, 20)]));
  const { spill, add, waiting } = start(folder);
  expect(waiting()).toEqual([2, 3]);
  add(4);
  spill.turn(true);
  expect(start(folder).waiting()).toEqual([2, 3, 4]);
});
