import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { FAILURES_BEFORE_PAUSE } from '../../server/launcher/schedule.js';
import { describeWithPeers } from '../support/peers.js';
import { until } from '../support/site.js';
import { diceFor, IS_LONG, sized, tell } from './form.js';
import { Ledger, PATIENCE_MS, Rig } from './rig.js';

const ROUNDS = Number(process.env.FAULTS_ROUNDS ?? sized(3, 100));
const AGE_MS = 1000;

describeWithPeers(['/proc/self/status'], 'kill -9', () => {
  test(`loses and repeats nothing in ${ROUNDS} rounds`, { timeout: 300_000 + ROUNDS * 30_000 }, async () => {
    const rig = await Rig.create({ isWhole: IS_LONG });
    const [ledger, dice] = [new Ledger(rig), diceFor('kills')];
    await rig.start();
    let isLoading = true;
    const load = (async () => {
      while (isLoading) await Promise.all([ledger.report(), ledger.acknowledge(), sleep(sized(150, 50))]);
    })();

    /** Waits until a report from after this call has reached everything, and returns the time of the call. */
    async function flowing() {
      const [atMs, first] = [performance.now(), ledger.entries.length];
      const isLater = (name) => Number(/^c(\d+)/.exec(name)?.[1]) >= first;
      await until(() => rig.alerts().some(({ column }) => isLater(column)), PATIENCE_MS);
      await until(() => rig.events().some((event) => isLater(event) && event.endsWith('ack')), PATIENCE_MS);
      await until(() => rig.hasStored(/\|c(\d+)\|/g, first), PATIENCE_MS);
      await until(() => rig.hasStored(/^sample\t.*\t(\d+)$/gm, first), PATIENCE_MS);
      return atMs;
    }

    const kills = [];
    let streaks = {};
    try {
      for (let round = 0; round < ROUNDS; round++) {
        const flowingMs = await flowing();
        await sleep(AGE_MS + dice.below(500));
        const pids = { ...rig.pids(), ...(IS_LONG && { launcher: rig.launcher.pid }) };
        // One more would pause the task for ten minutes, as it should.
        const names = Object.keys(pids).filter((name) => (streaks[name] ?? 0) < FAILURES_BEFORE_PAUSE - 1);
        const name = round === 0 ? 'xymond' : dice.pick(names);
        // The short form may share the machine, where a process can be kept waiting for more than a second.
        const fromMs = IS_LONG ? performance.now() - AGE_MS : flowingMs;
        process.kill(pids[name], 'SIGKILL');
        kills.push({ name, fromMs, toMs: performance.now() });
        streaks = name === 'launcher' ? {} : { ...streaks, [name]: (streaks[name] ?? 0) + 1 };
        if (name === 'launcher') await rig.launcher.ended.then(() => rig.start());
        else await rig.allUp(pids[name]);
      }
      await flowing();
    } finally {
      isLoading = false;
      await load;
    }

    const isNear = (name, { fromMs, toMs }) =>
      kills.some((kill) => kill.name === name && toMs >= kill.fromMs && fromMs <= kill.toMs + 100);
    const rules = {
      isOwed: (sent) => !isNear('xymond', sent),
      // No sender can know whether a delivery arrived that was under way when it died.
      mayRepeat: ({ status }) => status !== undefined && isNear('alert', status),
    };
    const owed = ledger.entries.filter(({ status }) => status && rules.isOwed(status));
    tell(`${owed.length} of ${ledger.entries.length} reports are owed; killed: ${kills.map(({ name }) => name)}`);
    await expect.poll(() => ledger.faults(rules), { timeout: 40_000, interval: 500 }).toEqual([]);
    expect(owed.filter(({ ack }) => ack).length).toBeGreaterThan(ROUNDS);
  });
});
