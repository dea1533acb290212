import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { signalGroup } from '../../lib/process/signal-group.js';

/** A pid can pass to another process; with its time of birth it names only one. */
export interface Identity {
  readonly pid: number;
  readonly birth: string | undefined;
}

function birthOf(pid: number): string | undefined {
  try {
    if (process.platform !== 'linux') {
      return execFileSync('ps', ['-o', 'lstart=', '-p', String(pid)], { encoding: 'utf8' }).trim();
    }
    const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    const [state, startTicks = ''] = [fields[0], fields[19]];
    if (state === 'Z') return undefined;
    return `${readFileSync('/proc/sys/kernel/random/boot_id', 'latin1').trim()}/${startTicks}`;
  } catch {
    return undefined;
  }
}

export function identify(pid: number): Identity {
  return { pid, birth: birthOf(pid) };
}

export function isAlive({ pid, birth }: Identity): boolean {
  return birth !== undefined && birthOf(pid) === birth;
}

/** SIGTERM, then SIGKILL for whatever is left once `isRunning` turns false or the grace is over. */
export async function endGroup(
  leader: number,
  graceMs: number,
  isRunning = (): boolean => signalGroup(leader, 0),
): Promise<void> {
  const deadlineMs = performance.now() + graceMs;
  signalGroup(leader, 'SIGTERM');
  while (isRunning() && performance.now() < deadlineMs) await sleep(20);
  signalGroup(leader, 'SIGKILL');
}
