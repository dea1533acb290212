// Linux counts the datagrams that found a socket's buffer full.
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';

function unlessAbsent<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** The UDP sockets of the machine that are on one of `ports`. */
function socketsOn(ports: readonly number[]): { link: string; drops: number }[] {
  return ['udp', 'udp6']
    .flatMap((table) => unlessAbsent(() => readFileSync(`/proc/net/${table}`, 'latin1').split('\n')) ?? [])
    .map((line) => line.trim().split(/ +/))
    .filter(([, local = '']) => ports.includes(parseInt(local.slice(-4), 16)))
    .map((fields) => ({ link: `socket:[${fields[9] ?? ''}]`, drops: Number(fields[12]) }));
}

/** Gives the total so far for this process's sockets on `ports`, or nothing where the system does not tell. */
export function kernelDropCounter(ports: readonly number[]): () => number | undefined {
  const descriptors = unlessAbsent(() => readdirSync('/proc/self/fd')) ?? [];
  const ownLinks = new Set(descriptors.map((name) => unlessAbsent(() => readlinkSync(`/proc/self/fd/${name}`))));
  return () => {
    const own = socketsOn(ports).filter(({ link }) => ownLinks.has(link));
    return own.length > 0 ? own.reduce((sum, { drops }) => sum + drops, 0) : undefined;
  };
}
