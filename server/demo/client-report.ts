// The report of Xymon's Linux client.
import { strftime } from '../../lib/time/strftime.js';
import { DAY_SEC } from '../../lib/time/clock.js';
import { type Figures, SWAP_KB, vmstatOf } from './figures.js';
import { chance } from './random.js';
import type { ServerRole } from './roles.js';
import { type DemoHost, faultAt, shortName, targetOf } from './site.js';

export const KB_A_GB = 1024 * 1024;
export const SYSTEM_PROCESSES = [
  '/sbin/init',
  '[kthreadd]',
  '[ksoftirqd/0]',
  '[kswapd0]',
  '/lib/systemd/systemd-journald',
  '/lib/systemd/systemd-udevd',
  '/lib/systemd/systemd-logind',
  '/usr/sbin/rsyslogd -n',
  '/usr/sbin/cron -f',
  '/usr/sbin/chronyd -F 1',
  'sshd: /usr/sbin/sshd -D [listener]',
  '/usr/lib/xymon/client/bin/xymonlaunch',
];

const times = (count: number, line: (index: number) => string): string[] =>
  Array.from({ length: count }, (_, index) => line(index));
const cells = (width: number, ...values: number[]): string =>
  values.map((value) => ` ${value.toFixed(0).padStart(width)}`).join('');

export function filesystemsOf(
  role: ServerRole,
  figures: Figures,
): { device: string; mount: string; sizeKb: number; percent: number }[] {
  return [
    { device: '/dev/sda2', mount: '/', sizeKb: 30 * KB_A_GB, percent: figures.rootPercent },
    {
      device: role.keepsData ? '/dev/md0' : '/dev/sdb1',
      mount: role.dataMount,
      sizeKb: role.dataGb * KB_A_GB,
      percent: figures.dataPercent,
    },
  ];
}

function df(role: ServerRole, figures: Figures): string[] {
  const rows = filesystemsOf(role, figures).map(({ device, mount, sizeKb, percent }) => {
    const usedKb = (sizeKb * percent) / 100;
    return `${device.padEnd(14)}${cells(11, sizeKb, usedKb, sizeKb - usedKb)}${cells(7, percent)}% ${mount}`;
  });
  return ['Filesystem     1024-blocks        Used   Available Capacity Mounted on', ...rows];
}

function free(totalKb: number, { memoryPercent, physicalPercent, swapPercent }: Figures): string[] {
  const [usedKb, takenKb, swappedKb] = [
    (totalKb * memoryPercent) / 100,
    (totalKb * physicalPercent) / 100,
    (SWAP_KB * swapPercent) / 100,
  ];
  return [
    '               total        used        free      shared  buff/cache   available',
    `Mem:    ${cells(11, totalKb, usedKb, totalKb - takenKb, totalKb / 140, takenKb - usedKb, totalKb - usedKb)}`,
    `Swap:   ${cells(11, SWAP_KB, swappedKb, SWAP_KB - swappedKb)}`,
  ];
}

function sockets({ ip, seed }: DemoHost, { port }: ServerRole, { workers, connections }: Figures): string[] {
  const row = (local: string, remote: string, state: string): string =>
    `tcp        0      0 ${local.padEnd(23)} ${remote.padEnd(23)} ${state}`;
  return [
    'Active Internet connections (servers and established)',
    'Proto Recv-Q Send-Q Local Address           Foreign Address         State',
    ...(workers ? [22, port] : [22]).map((each) => row(`0.0.0.0:${each}`, '0.0.0.0:*', 'LISTEN')),
    ...times(connections, (index) =>
      row(
        `${ip}:${port}`,
        `203.0.113.${210 + index}:${32_768 + Math.floor(28_000 * chance(seed, index))}`,
        'ESTABLISHED',
      ),
    ),
  ];
}

function processes(
  { seed }: DemoHost,
  role: ServerRole,
  figures: Figures,
  bootSec: number,
): Record<'ps' | 'top', string[]> {
  const { workers, cpuPercent, memoryPercent } = figures;
  const all = [...SYSTEM_PROCESSES, ...times(workers, () => role.command)].map((command, index) => {
    const share = command === role.command ? (0.5 + chance(seed, index)) / workers : 0.002 * chance(seed, index);
    const memory = 0.8 * memoryPercent * share;
    return {
      pid: index < 2 ? index + 1 : 97 * index + (seed % 90),
      user: (command === role.command ? role.user : 'root').padEnd(8),
      cpu: (cpuPercent * share).toFixed(1).padStart(5),
      memory: memory.toFixed(1).padStart(5),
      sizeKb: (role.memoryGb * KB_A_GB * memory) / 100,
      time: new Date(share * DAY_SEC * 1000).toISOString().slice(11, 19),
      command,
    };
  });
  const started = strftime('%b %d', bootSec);
  return {
    ps: [
      '    PID    PPID USER     STARTED S PRI  %CPU     TIME  %MEM      RSZ      VSZ CMD',
      ...all.map(
        ({ pid, user, cpu, time, memory, sizeKb, command }) =>
          `${cells(6, pid)}${cells(7, Number(pid > 2))} ${user}  ${started} S  19 ${cpu} ${time} ${memory}${cells(8, sizeKb, 2.4 * sizeKb)} ${command}`,
      ),
    ],
    top: [
      `Tasks: ${all.length} total, ${cpuPercent.toFixed(1)}% of the processors in use`,
      '',
      '    PID USER          RES  %CPU  %MEM COMMAND',
      ...all
        .toSorted((a, b) => Number(b.cpu) - Number(a.cpu))
        .slice(0, 10)
        .map(
          ({ pid, user, sizeKb, cpu, memory, command }) =>
            `${cells(6, pid)} ${user}${cells(8, sizeKb)} ${cpu} ${memory} ${command}`,
        ),
    ],
  };
}

function syslog(host: DemoHost, timeSec: number): string[] {
  const line = (agoSec: number, text: string): string =>
    `${strftime('%b %e %H:%M:%S', timeSec - agoSec)} ${shortName(host)} ${text}`;
  const incident = faultAt(host, 'log', timeSec);
  const trouble = incident?.isSevere
    ? 'kernel: I/O error, dev sda, sector 48211968 op 0x0:(READ)'
    : 'sshd[20412]: error: maximum authentication attempts exceeded for root from 203.0.113.250';
  return [
    line(247, 'CRON[20388]: (root) CMD (run-parts /etc/cron.5min)'),
    line(131, 'systemd[1]: Finished sysstat-collect.service.'),
    ...(incident ? [line(9, trouble), line(2, trouble)] : []),
  ];
}

function mdstat(host: DemoHost, { dataGb }: ServerRole, timeSec: number): string[] {
  const incident = faultAt(host, 'raid', timeSec);
  const percent = incident && Math.min(99, (timeSec - incident.startSec) / 400).toFixed(1);
  return [
    'Personalities : [raid1]',
    `md0 : active raid1 sdc1[1]${incident?.isSevere ? '(F)' : ''} sdb1[0]`,
    `      ${dataGb * KB_A_GB} blocks super 1.2 ${incident ? '[2/1] [U_]' : '[2/2] [UU]'}`,
    ...(incident?.isSevere === false ? [`      recovery = ${percent ?? ''}% speed=98304K/sec`] : []),
    '',
    'unused devices: <none>',
  ];
}

export function clientReport(
  host: DemoHost,
  role: ServerRole,
  figures: Figures,
  timeSec: number,
  openedSec: number,
): string {
  const { load, users, sentBytes, receivedBytes } = figures;
  const bootSec = openedSec - Math.floor((10 + 150 * chance(host.seed, 7)) * DAY_SEC);
  const up = `${Math.floor((timeSec - bootSec) / DAY_SEC)} days, ${new Date((timeSec - bootSec) * 1000).toISOString().slice(11, 16)}`;
  const loads = [1.06, 1, 0.93].map((factor) => (factor * load).toFixed(2)).join(', ');
  const memoryKb = role.memoryGb * KB_A_GB;
  const vmstat = cells(1, ...Object.values(vmstatOf(figures, memoryKb)), 0);
  const sections = {
    date: [strftime('%a %b %e %H:%M:%S %Z %Y', timeSec)],
    uname: [`Linux ${shortName(host)} 6.1.0-30-amd64 x86_64`],
    osversion: ['Debian 12'],
    uptime: [` ${strftime('%H:%M:%S', timeSec)} up ${up},  ${users} users,  load average: ${loads}`],
    who: times(
      users,
      (index) => `admin    pts/${index}        ${strftime('%Y-%m-%d %H:00', timeSec)} (203.0.113.${60 + index})`,
    ),
    df: df(role, figures),
    free: free(memoryKb, figures),
    ...(role.keepsData && { mdstat: mdstat(host, role, timeSec) }),
    ports: sockets(host, role, figures),
    ifstat: [
      'eth0: flags=4163<UP,BROADCAST,RUNNING,MULTICAST>  mtu 1500',
      `        inet ${host.ip}  netmask 255.255.255.0`,
      `        RX packets ${Math.floor(receivedBytes / 600)}  bytes ${receivedBytes}`,
      `        TX packets ${Math.floor(sentBytes / 1100)}  bytes ${sentBytes}`,
    ],
    ...processes(host, role, figures, bootSec),
    vmstat: [' r b swpd free buff cache si so bi bo in cs us sy id wa st', vmstat, vmstat],
    'msgs:/var/log/syslog': syslog(host, timeSec),
    // As through a proxy, so that the statuses are not all from 127.0.0.1.
    proxy: [`ClientIP:${host.ip}`],
  };
  const lines = Object.entries(sections).flatMap(([name, text]) => [`[${name}]`, ...text]);
  return `client ${targetOf(host, 'linux')} ${host.className}\n${lines.join('\n')}\n`;
}
