// The statuses that a site's own scripts would send.
import { type Color, worstColor } from '../../lib/protocol/colors.js';
import { ctime } from '../../lib/time/ctime.js';
import { DAY_SEC } from '../../lib/time/clock.js';
import { type Figures, HEAT_LIMITS } from './figures.js';
import { chance, drift } from './random.js';
import { type DemoHost, type Fault, faultAt, HOUR_SEC, targetOf } from './site.js';

type Script = (
  host: DemoHost,
  figures: Figures,
  timeSec: number,
) => [column: string, color: Color, headline: string, body: string] | undefined;
type Row = readonly [Color, ...string[]];

function colorOf(host: DemoHost, fault: Fault, timeSec: number): Color {
  const incident = faultAt(host, fault, timeSec);
  return incident ? (incident.isSevere ? 'red' : 'yellow') : 'green';
}

function table(
  column: string,
  headline: string,
  headings: readonly string[],
  rows: readonly Row[],
): ReturnType<Script> {
  const row = (tag: string, cells: readonly string[]): string =>
    `<tr>${cells.map((cell) => `<${tag}>${cell}</${tag}>`).join('')}</tr>`;
  const body = rows.map(([color, ...cells]) => row('td', [`&${color}`, ...cells])).join('');
  const color = rows.map(([each]) => each).reduce(worstColor);
  return [
    column,
    color,
    `${headline} ${color === 'green' ? 'ok' : 'NOT ok'}`,
    `<table border="1" cellpadding="4">${row('th', ['', ...headings])}${body}</table>`,
  ];
}

const backup: Script = (host, { dataPercent }, timeSec) => {
  if (faultAt(host, 'no-backup', timeSec)) return undefined;
  const color = colorOf(host, 'backup', timeSec);
  const result =
    color === 'green' ? 'Complete' : color === 'red' ? 'Failed: no space on the target' : '14 files were skipped';
  const minutes = 20 + Math.floor(40 * chance(host.seed, Math.floor(timeSec / DAY_SEC)));
  const size = `${(((host.role?.dataGb ?? 0) * dataPercent) / 100).toFixed(0)} GB`;
  return table(
    'backup',
    'Backup',
    ['Set', 'Size', 'Took', 'Result'],
    [
      ['green', '/etc', '38 MB', '4 s', 'Complete'],
      ['green', '/home', '2.1 GB', '1 min', 'Complete'],
      [color, host.role?.dataMount ?? '', size, `${minutes} min`, result],
      [
        color,
        'Off-site copy',
        size,
        color === 'green' ? `${2 * minutes} min` : '-',
        color === 'green' ? 'Complete' : 'Not started',
      ],
    ],
  );
};

const links: Script = (host, { busy }, timeSec) => {
  const color = colorOf(host, 'link', timeSec);
  const traffic = (port: number): string => `${(40 + 900 * busy * chance(host.seed, port)).toFixed(0)} Mbit/s`;
  return table(
    'links',
    'Links',
    ['Port', 'Leads to', 'State', 'Traffic'],
    [
      ['green', 'Te1/1', 'Uplink A', 'Up', traffic(1)],
      color === 'red'
        ? [color, 'Te1/2', 'Uplink B', 'Down', '-']
        : [color, 'Te1/2', 'Uplink B', color === 'green' ? 'Up' : 'Up, with CRC errors', traffic(2)],
      ['green', 'Gi1/1', 'Management', 'Up', '1 Mbit/s'],
    ],
  );
};

const processor: Script = (_, { cpuPercent }) => [
  'cpu',
  'green',
  'CPU ok',
  `<br>CPU 5 min average: ${cpuPercent.toFixed(0)}%`,
];

const temperature: Script = (_, { celsius }) => {
  const [yellow, red] = HEAT_LIMITS;
  const color = celsius > red ? 'red' : celsius > yellow ? 'yellow' : 'green';
  return [
    'temperature',
    color,
    `Temperature ${color === 'green' ? 'ok' : 'NOT ok'}`,
    `&${color} Chassis\t${celsius.toFixed(0)} C (limits: ${yellow} and ${red})`,
  ];
};

const power: Script = (host, { busy }, timeSec) => {
  const color = colorOf(host, 'mains', timeSec);
  const [input, battery] =
    color === 'green'
      ? [`${(228 + 5 * drift(host.seed, timeSec, HOUR_SEC)).toFixed(0)} V`, '100%, 52 minutes']
      : ['0 V, on battery', color === 'red' ? '24%, 11 minutes' : '81%, 40 minutes'];
  return table(
    'power',
    'Power',
    ['Reading', 'Value'],
    [
      [color, 'Input', input],
      [color, 'Battery', battery],
      ['green', 'Load', `${(35 + 20 * busy).toFixed(0)}%`],
    ],
  );
};

const supplies: Script = (host, _, timeSec) => {
  const color = colorOf(host, 'toner', timeSec);
  const left = (index: number): string => `${(30 + 65 * chance(host.seed, index)).toFixed(0)}%`;
  return table(
    'supplies',
    'Supplies',
    ['Part', 'Left'],
    [
      [color, 'Black toner', color === 'green' ? left(1) : color === 'red' ? '0%' : '6%'],
      ['green', 'Drum', left(2)],
      ['green', 'Paper', left(3)],
    ],
  );
};

const DEVICE_SCRIPTS: Record<string, readonly Script[]> = {
  switch: [processor, links, temperature],
  ups: [power, temperature],
  printer: [supplies],
};

export function scriptStatuses(host: DemoHost, figures: Figures, timeSec: number): string[] {
  return (host.role?.keepsData ? [backup] : (DEVICE_SCRIPTS[host.className] ?? [])).flatMap((script) => {
    const found = script(host, figures, timeSec);
    if (!found) return [];
    const [column, color, headline, body] = found;
    return `status ${targetOf(host, column)} ${color} ${ctime(timeSec)} - ${headline}\n\n${body}\n`;
  });
}

/** The summaries of another server, and two hosts that hosts.cfg lacks. */
export function strangersMessages(timeSec: number): string[] {
  return [
    'summary summary.Elsewhere.Standby green https://standby.example.com/xymon/',
    'summary summary.Elsewhere.Laboratory yellow https://lab.example.com/xymon/',
    `status www4,example,com.cpu green ${ctime(timeSec)} up: 2 days, 0 users, 41 procs, load=0.08\nStatus message received from 192.0.2.16\n`,
    `status db1.backup green ${ctime(timeSec)} - Backup ok\nStatus message received from 192.0.2.21\n`,
  ];
}
