// Clocks, and what processes use. The latter is read from /proc, so it needs Linux.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

const [TICKS_PER_SEC, PAGE_BYTES] = ['CLK_TCK', 'PAGESIZE'].map((name) => Number(execFileSync('getconf', [name])));

export const range = (count, from = 0) => Array.from({ length: count }, (_, index) => from + index);
export const sum = (numbers) => numbers.reduce((total, each) => total + each, 0);
export const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

export async function secondsOf(work) {
  const startMs = performance.now();
  await work();
  return (performance.now() - startMs) / 1000;
}

/** Resolves with the first truthy result of `check`. */
export async function until(what, check, everyMs = 50) {
  for (const endMs = performance.now() + 60_000; performance.now() < endMs; await sleep(everyMs)) {
    const result = await check();
    if (result) return result;
  }
  throw new Error(`gave up waiting for ${what}`);
}

/** CPU is user and system time, and `childrenSec` that of the children which have ended. Nothing, if it is gone. */
export function usageOf(pid) {
  let fields;
  try {
    fields = fs.readFileSync(`/proc/${pid}/stat`, 'latin1').split(') ').pop().split(' ');
  } catch {
    return undefined;
  }
  const seconds = (at) => (Number(fields[at]) + Number(fields[at + 1])) / TICKS_PER_SEC;
  return {
    pid: Number(pid),
    parent: Number(fields[1]),
    isRunning: fields[0] !== 'Z',
    cpuSec: seconds(11),
    childrenSec: seconds(13),
    residentBytes: fields[21] * PAGE_BYTES,
  };
}

/** 0 for a process that has ended. */
export function peakMb(pid) {
  const file = `/proc/${pid}/status`;
  return fs.existsSync(file) ? Number(/VmHWM:\s*(\d+)/.exec(fs.readFileSync(file, 'latin1'))?.[1] ?? 0) / 1024 : 0;
}

/** Resident memory, in which a page that several processes share is divided among them. */
export const proportionalMb = (pid) =>
  Number(/^Pss:\s*(\d+)/m.exec(fs.readFileSync(`/proc/${pid}/smaps_rollup`, 'latin1'))[1]) / 1024;

/** The usage of a process and of each below it. */
export function treeOf(root) {
  const all = fs.readdirSync('/proc').flatMap((name) => (/^\d+$/.test(name) && usageOf(name)) || []);
  const withOffspring = (each) => [each, ...all.filter(({ parent }) => parent === each.pid).flatMap(withOffspring)];
  return all.filter(({ pid }) => pid === root).flatMap(withOffspring);
}

export function totalUsage(root) {
  const tree = treeOf(root);
  return {
    cpuSec: sum(tree.map((each) => each.cpuSec + each.childrenSec)),
    residentMb: sum(tree.map((each) => each.residentBytes)) / 2 ** 20,
  };
}
