import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { SAMPLES } from '../support/client.js';
import { diceFor, IS_LONG, tell } from './form.js';
import { hostsCfg, memoryMb, openFiles, Rig } from './rig.js';

const SOAK_MS = Number(process.env.FAULTS_MINUTES ?? 20) * 60_000;
const [LISTED, REPLACED, ROUND_MS] = [100, 5, 2000];

const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

test.runIf(IS_LONG)('memory and open files level off', { timeout: SOAK_MS + 300_000 }, async () => {
  const rig = await Rig.create({ isWhole: true });
  const { site } = rig;
  const dice = diceFor('soak');
  await rig.start();
  const pids = { ...rig.pids(), launcher: rig.launcher.pid };
  const hostsFrom = (first, length) => Array.from({ length }, (_, index) => `s${first + index}`);
  const readings = [];
  for (let first = 0, endMs = performance.now() + SOAK_MS; performance.now() < endMs; first += REPLACED) {
    const pause = sleep(ROUND_MS);
    const hosts = hostsFrom(first, LISTED);
    site.write('etc/hosts.cfg', hostsCfg(hosts));
    for (const host of first ? hostsFrom(first - REPLACED, REPLACED) : []) await site.send(`drop ${host}`);
    for (const host of hosts) {
      const status = (column) => `status ${host}.${column} ${dice.pick(['green', 'green', 'yellow', 'red'])} ${first}`;
      await site.send(`combo\n${['a', 'b', 'c1'].map(status).join('\n\n')}`);
      if (dice.below(10) === 0) await site.send(SAMPLES.linux.replace(/^client \S+/, `client ${host}.linux`));
    }
    const page = await fetch(`http://${site.env.BIGBOARD_WEB_LISTEN}/`).then((reply) => reply.text(), String);
    if (first > LISTED) expect(page).toMatch(/\bs\d+\b/);
    await pause;
    readings.push(Object.values(pids).map((pid) => ({ memory: memoryMb(pid, 'VmRSS'), files: openFiles(pid) })));
  }

  expect(rig.pids()).toEqual({ ...pids, launcher: undefined });
  expect(await rig.ownColumn()).toMatch(/^green/);
  expect(Math.min(rig.alerts().length, rig.events().length)).toBeGreaterThan(LISTED);
  Object.keys(pids).forEach((name, index) => {
    const quarters = (figure) =>
      [0, 1, 2, 3].map((quarter) => {
        const part = readings.filter((_, at) => Math.floor((4 * at) / readings.length) === quarter);
        return Math.round(median(part.map((reading) => reading[index][figure])));
      });
    const [memory, files] = [quarters('memory'), quarters('files')];
    tell(`${name}: ${memory.join(' ')} MB, ${files.join(' ')} files`);
    expect.soft(memory[3], `the memory of ${name}`).toBeLessThanOrEqual(1.1 * Math.max(memory[1], memory[2]));
    expect.soft(files[3], `the open files of ${name}`).toBeLessThanOrEqual(Math.max(files[1], files[2]) + 3);
  });
});
