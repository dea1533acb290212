// Puts a load on a site, with the sender in load.c.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { totalUsage } from './measure.js';
import { newHome } from './site.js';

const CONNECTIONS_AT_ONCE = 32;
const LOOK_EVERY_MS = 100;
/** More CPU than this between two looks is work. */
const BUSY_SEC = 0.025;
const [IDLE_MS, PATIENCE_MS] = [2000, 600_000];

function buildSender() {
  const folder = newHome();
  process.on('exit', () => fs.rmSync(folder, { recursive: true }));
  execFileSync('cc', ['-O2', '-o', `${folder}/load`, path.join(import.meta.dirname, 'load.c')]);
  return `${folder}/load`;
}

let sender;

/** Sends the messages, and times them up to the last work of `root` and its offspring before two idle seconds. */
export async function deliver(site, root, messages) {
  sender ??= buildSender();
  // One at a time, since together they may be longer than a string can be.
  const file = fs.openSync(site.path('tmp/load.bin'), 'w');
  for (const message of messages) fs.writeFileSync(file, `${message}\0`, 'latin1');
  fs.closeSync(file);
  const before = totalUsage(root.pid);
  const startMs = performance.now();
  const args = [site.port, site.path('tmp/load.bin'), CONNECTIONS_AT_ONCE];
  const [, failed] = execFileSync(sender, args, { encoding: 'utf8' }).split(' ');
  if (Number(failed)) throw new Error(`${site.kind}: ${failed} connections failed`);
  let [endMs, last] = [performance.now(), totalUsage(root.pid)];
  while (performance.now() - endMs < IDLE_MS && performance.now() - startMs < PATIENCE_MS) {
    await sleep(LOOK_EVERY_MS);
    const now = totalUsage(root.pid);
    if (now.cpuSec - last.cpuSec > BUSY_SEC) endMs = performance.now();
    last = now;
  }
  return {
    seconds: (endMs - startMs) / 1000,
    'cpu seconds': last.cpuSec - before.cpuSec,
    'MB resident': last.residentMb,
  };
}
