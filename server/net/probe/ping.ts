import { isIP, isIPv6, SocketAddress } from 'node:net';
import { setting } from '../../../lib/config/settings.js';
import { Shortage } from '../../../lib/net/faults.js';
import { type Finished, runProgram, type RunOptions } from '../../../lib/process/run.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { NetOptions } from '../options.js';
import { runPool } from './pool.js';

export interface Echo {
  readonly isAlive: boolean;
  /** As fping words it. */
  readonly line: Bytes;
}

export interface Pinged {
  /** An address that no program could try is missing. */
  readonly echoes: ReadonlyMap<string, Echo>;
  readonly faults: readonly string[];
}

const ADDRESSES_A_TASK = 1000;
const MOST_TASKS = 8;
const SYSTEM_AT_ONCE = 32;
const SYSTEM_TRIES = 2;
const SYSTEM_WAIT_MS = 2000;

export const canonical = (ip: string): string =>
  isIPv6(ip) && !ip.includes('%') ? new SocketAddress({ address: ip, family: 'ipv6' }).address : ip;

/** The settings are the operator's own, and so a shell's. The address goes by argument. */
async function run(command: string, args: readonly string[], options: RunOptions): Promise<Finished> {
  const env = { ...process.env, LC_ALL: 'C', PATH: `${process.env.PATH ?? ''}:/usr/sbin:/sbin` };
  const finished = await runProgram('/bin/sh', ['-c', command, 'sh', ...args], { env, errors: 'report', ...options });
  if (/EMFILE|ENFILE|EAGAIN/.test(finished.fault ?? '')) throw new Shortage(finished.fault);
  return finished;
}

/** FPING, then fping, then the system's ping: each gets the addresses of which the one before said nothing. */
export async function pingAll(addresses: readonly string[], { pingTasks, source }: NetOptions): Promise<Pinged> {
  const echoes = new Map<string, Echo>();
  const faults = new Set<string>();
  const open = (): string[] => [...new Set(addresses)].filter((ip) => !echoes.has(ip));
  for (const command of new Set([`${setting('FPING')} ${setting('FPINGOPTS')}`, 'fping -Ae'])) {
    const waiting = open();
    const tasks = Math.min(
      waiting.length,
      Math.ceil(pingTasks ?? Math.min(MOST_TASKS, waiting.length / ADDRESSES_A_TASK)),
    );
    const own = source && /\bfping /.test(command) ? `${command} -S ${source}` : command;
    const jobs = Array.from({ length: tasks }, (_, task) => async (): Promise<void> => {
      const share = waiting.filter((_ip, index) => index % tasks === task);
      const { output, fault } = await run(own, [], {
        input: `${share.join('\n')}\n`,
        timeoutMs: 60_000 + 250 * share.length,
      });
      for (const [line, ip = '', state] of output.matchAll(/^(\S+) is (alive|unreachable).*/gm)) {
        if (isIP(ip)) echoes.set(canonical(ip), { isAlive: state === 'alive', line });
      }
      if (!share.every((ip) => echoes.has(ip)))
        faults.add(`${command}: ${fault ?? 'it gave no result for some addresses'}`);
    });
    await runPool(jobs, tasks);
  }
  const bySystem = (ip: string) => async (): Promise<void> => {
    for (let tries = 0; tries < SYSTEM_TRIES && !echoes.get(ip)?.isAlive; tries++) {
      const program = isIPv6(ip) && process.platform !== 'linux' ? 'ping6' : 'ping';
      const { output, fault } = await run(`exec ${program} -n -c 1 "$1"`, [ip], { timeoutMs: SYSTEM_WAIT_MS });
      if (/code 12[67]|not permitted|denied|cap_net_raw/i.test(fault ?? ''))
        return void faults.add(`ping: ${fault ?? ''}`);
      const time = /time[=<] ?([\d.]+)/.exec(output)?.[1] ?? '0';
      echoes.set(ip, { isAlive: !fault, line: fault ? `${ip} is unreachable` : `${ip} is alive (${time} ms)` });
    }
  };
  await runPool(open().map(bySystem), SYSTEM_AT_ONCE);
  return { echoes, faults: [...faults] };
}

export async function traceTo(ip: string, timeoutMs: number): Promise<Bytes> {
  const { output, fault } = await run(`${setting('TRACEROUTE')} ${setting('TRACEROUTEOPTS')} "$1" 2>&1`, [ip], {
    timeoutMs,
  });
  return `Traceroute results:\n${output.slice(0, 8192)}${fault ? `${setting('TRACEROUTE')} failed: ${fault}\n` : ''}`;
}
