// All from /proc, since a small container has neither ps nor free.
import { readdirSync, readFileSync } from 'node:fs';
import { type Mount, spaceSections, table } from './filesystems.js';

/** Images that are full by design. */
const IMAGES = ['squashfs', 'iso9660', 'erofs', 'udf'];

function read(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

const rowsIn = (path: string): string[][] =>
  read(path)
    .split('\n')
    .map((line) => line.trim().split(/\s+/));
const field = (text: string, name: string): string | undefined =>
  new RegExp(`^${name}:\\s*(\\S+)`, 'm').exec(text)?.[1];

/** Local disks only: asking a dead file server would hang. */
function mounts(): Mount[] {
  const onDevices = rowsIn('/proc/filesystems').flatMap((cells) => (cells.length === 1 ? cells : []));
  const unescaped = (text: string): string =>
    text.replace(/\\([0-7]{3})/g, (_, code: string) => String.fromCharCode(parseInt(code, 8))).replaceAll('\n', ' ');
  return rowsIn('/proc/mounts')
    .filter(
      ([, path, type = '']) => path === '/' || (type && [...onDevices, 'zfs'].includes(type) && !IMAGES.includes(type)),
    )
    .map(([device = '', path = '']) => ({ device, path: unescaped(path) }));
}

function memory(): string {
  const text = read('/proc/meminfo');
  const of = (name: string): number => Number(field(text, name) ?? 0);
  const cache = of('Buffers') + of('Cached') + of('SReclaimable');
  const used = Math.max(0, of('MemTotal') - of('MemFree') - cache);
  return [
    'total used free shared buff/cache available',
    `Mem: ${[of('MemTotal'), used, of('MemFree'), of('Shmem'), cache, of('MemAvailable')].join(' ')}`,
    `Swap: ${[of('SwapTotal'), of('SwapTotal') - of('SwapFree'), of('SwapFree')].join(' ')}`,
  ].join('\n');
}

function processes(): string {
  const users = new Map(
    read('/etc/passwd')
      .split('\n')
      .map((line) => line.split(':'))
      .map(([name, , id]) => [id, name]),
  );
  const ids = readdirSync('/proc').filter((name) => /^\d+$/.test(name));
  const rows = ids
    .sort((a, b) => Number(a) - Number(b))
    .flatMap((id) => {
      const status = read(`/proc/${id}/status`);
      const [user = '', parent = '', state = '', size = '0'] = ['Uid', 'PPid', 'State', 'VmRSS'].map((name) =>
        field(status, name),
      );
      const command = read(`/proc/${id}/cmdline`)
        .slice(0, 2000)
        .replace(/\p{Cc}/gu, ' ')
        .trim();
      // It may have ended meanwhile.
      return status
        ? [[id, parent, users.get(user) ?? user, state, size, command || `[${field(status, 'Name') ?? ''}]`]]
        : [];
    });
  return table([['PID', 'PPID', 'USER', 'S', 'RSS', 'CMD'], ...rows]);
}

function interfaces(): string {
  const rows = [...read('/proc/net/dev').matchAll(/^ *([^\s:]+): *(\d+)(?: +\d+){7} +(\d+)/gm)];
  // Containers come and go, and each would leave a file behind.
  return rows
    .filter(([, name = '']) => !name.startsWith('veth'))
    .map(([, name = '', received = '', sent = '']) => `${name}: RX bytes:${received} TX bytes:${sent}`)
    .join('\n');
}

export function linuxSections(): Record<string, string> {
  return {
    ...spaceSections(mounts()),
    free: memory(),
    ps: processes(),
    ifstat: interfaces(),
    mdstat: read('/proc/mdstat'),
  };
}
