import fs from 'node:fs';
import { expect, test } from 'vitest';
import { Outbox } from '../../channels/alert/outbox.js';
import { Ledger } from '../../channels/alert/sharing/ledger.js';
import { decode } from '../../channels/alert/sharing/parcel.js';
import { AlertStore } from '../../channels/alert/store.js';
import { aMessage } from '../support/alerts.js';
import { ROOT, scratchFolder } from '../support/site.js';

const destination = { method: 'MAIL', address: 'ops@example.com', format: 'TEXT', line: 1 };

function worker() {
  const [engine, outbox] = [{ alerts: new Map(), changed: new Set() }, new Outbox([], () => undefined)];
  const ledger = new Ledger(engine, outbox, new Map(), new Map());
  const wire = (parcel) => JSON.parse(JSON.stringify(parcel));
  return {
    engine,
    outbox,
    ledger,
    post: (changes) => (outbox.add(destination, aMessage(changes), 0), ledger.collect(true)),
    deliver: (isInCharge = true) => (outbox.remove([...outbox.letters.values()][0]), ledger.collect(isInCharge)),
    waiting: () => [...outbox.letters.values()].map(({ id, message }) => `${id} ${message.column}`),
    handOver: () => (ledger.collect(false), wire(ledger.pack(new Set(ledger.owed())))),
    snapshot() {
      const [term, content] = [ledger.beginTerm(), ledger.pack(new Set(ledger.keys()))];
      ledger.noteShared(content);
      return wire({ ...content, term, follows: ledger.notes.follows, beginsSnapshot: true, endsSnapshot: true });
    },
  };
}

test('letters of two machines with one id are both kept, and one that is handed over twice goes once', () => {
  const [a, b] = [worker(), worker()];
  a.post({ column: 'cpu' });
  b.post({ column: 'disk' });
  const owed = b.handOver();
  b.ledger.follow(a.snapshot());
  a.ledger.takeOn(owed);
  expect([a.waiting(), b.waiting()]).toEqual([
    ['1 cpu', '2 disk'],
    ['1 disk', '2 cpu'],
  ]);
  a.deliver();
  a.deliver();
  a.ledger.takeOn(owed);
  b.ledger.follow(a.ledger.pack());
  expect([a.waiting(), b.waiting(), b.ledger.owed()]).toEqual([[], [], []]);
});

test.each([
  ['has read it, and so has delivered it', true, []],
  ['never saw it, since NATS lost its data', false, ['1 disk']],
])('a shared letter that the next leader lacks, who %s', (_, hasRead, want) => {
  const [a, b] = [worker(), worker()];
  a.post();
  const shared = a.snapshot();
  if (hasRead) {
    b.ledger.follow(shared);
    b.deliver();
  }
  a.ledger.follow(b.snapshot());
  b.ledger.takeOn(a.handOver());
  expect([a.waiting(), b.waiting()]).toEqual([want, want]);
});

test.each([
  ['is not opened again', { startSec: 100, told: { ops: {} } }, false],
  ['is, for one whom only the other told', { startSec: 100, told: { ops: {}, dba: {} } }, true],
  ['is, for another trouble', { startSec: 200, told: { ops: {} } }, true],
])('an alert that has ended here and is then handed over %s', (_, handed, isOpen) => {
  const { engine, ledger } = worker();
  ledger.follow({ term: 't', rows: [['a:db|disk', { startSec: 100, told: { ops: {} } }]] });
  engine.alerts.delete('db|disk');
  engine.changed.add('db|disk');
  ledger.collect(true);
  ledger.takeOn({ rows: [['a:db|disk', { ...handed, report: { text: '' } }]], owed: ['a:db|disk'] });
  expect([engine.alerts.has('db|disk'), ledger.pack().taken]).toEqual([isOpen, ['a:db|disk']]);
});

test('a delivery that outlasts the lead is not made again', () => {
  const [a, b] = [worker(), worker()];
  a.post();
  b.ledger.follow(a.snapshot());
  a.deliver(false);
  b.ledger.takeOn(a.handOver());
  expect(b.waiting()).toEqual([]);
});

test.each([
  ['a later trouble is told again', 200, {}],
  ['the same trouble is not', 100, { ops: 250 }],
])('after a recovery that was handed over, %s', (_, startSec, want) => {
  const [a, b] = [worker(), worker()];
  a.engine.alerts.set('db|disk', { startSec, toldAtSec: { ops: 250 } });
  b.post({ kind: 'recovered', startSec: 100, timeSec: 150 });
  a.ledger.takeOn(b.handOver());
  expect(a.engine.alerts.get('db|disk').toldAtSec).toEqual(want);
});

test('a store of format 2 knows what it owes, and a parcel of format 1 settles that', () => {
  const folder = scratchFolder({ 'alerts.db': fs.readFileSync(`${ROOT}/test/fixtures/alerts-2.db`) });
  const store = new AlertStore(`${folder}/alerts.db`, () => undefined);
  const outbox = new Outbox([...store.load('letters').values()], () => undefined);
  const engine = { alerts: store.load('alerts'), changed: new Set() };
  const ledger = new Ledger(engine, outbox, store.load('sharing'), store.load('unshared'));
  store.close();
  expect([ledger.owed(), ledger.events.size, outbox.letters.size]).toEqual([['a:db|disk', 'l:0123456789abcdef'], 1, 1]);
  const parcel =
    '{"format":1,"writer":"b_1","term":"t","rows":[["l:0123456789abcdef",null]],"owed":[],"taken":["l:0123456789abcdef"]}';
  ledger.follow(decode(Buffer.from(parcel)));
  expect([ledger.owed(), outbox.letters.size]).toEqual([['a:db|disk'], 0]);
  expect(() => decode(Buffer.from('{"format":2}'))).toThrow('writes format 2');
});
