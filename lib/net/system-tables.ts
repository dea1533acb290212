import { readFileSync } from 'node:fs';

const tables = new Map<string, string[][]>();

/** The words of each line of a file such as /etc/services. A missing file has none. */
export function systemTable(path: string): string[][] {
  let rows = tables.get(path);
  if (rows) return rows;
  try {
    rows = readFileSync(path, 'latin1')
      .split('\n')
      .flatMap((line) => [line.replace(/#.*/s, '').match(/\S+/g) ?? []]);
  } catch {
    rows = [];
  }
  tables.set(path, rows);
  return rows;
}

/** For a process that outlives changes to the files. */
export function forgetSystemTables(): void {
  tables.clear();
}

/** From /etc/services or /etc/rpc, whose lines have a name, a number and more names. */
export function numberNamed(path: string, name: string): number | undefined {
  const row = systemTable(path).find((words) => words.includes(name) && !words[1]?.endsWith('/udp'));
  return parseInt(row?.[1] ?? '') || undefined;
}

export function udpPortNamed(service: string): number | undefined {
  const row = systemTable('/etc/services').find((words) => words.includes(service) && words[1]?.endsWith('/udp'));
  return parseInt(row?.[1] ?? '') || undefined;
}
