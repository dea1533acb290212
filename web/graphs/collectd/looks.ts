// How the common types are drawn. Any other gets plain lines.

export interface Look {
  readonly title: string;
  readonly unit?: string;
  /** Its files and data sources are the parts of a whole. */
  readonly isStacked?: boolean;
  readonly factor?: number;
}

const PACKETS = 'packets/s';

const lines = (title: string, unit: string, factor = 1): Look => ({ title, unit, factor });
const stack = (title: string, unit: string): Look => ({ title, unit, isStacked: true });

/** By `plugin/type`, or else by type. A plugin's graphs come in this order. */
const LOOKS = new Map<string, Look>(
  Object.entries({
    cpu: stack('CPU time', 'jiffies/s'),
    'cpu/percent': stack('CPU usage', '%'),
    'cpu/count': lines('Processors', ''),
    load: lines('Load average', 'processes'),
    'memory/memory': stack('Memory', 'bytes'),
    'memory/percent': stack('Memory', '%'),
    swap: stack('Swap', 'bytes'),
    'swap/percent': stack('Swap', '%'),
    swap_io: lines('Swapping', 'per second'),
    df_complex: stack('Disk space', 'bytes'),
    df: stack('Disk space', 'bytes'),
    'df/percent_bytes': stack('Disk space', '%'),
    df_inodes: stack('Inodes', 'inodes'),
    'df/percent_inodes': stack('Inodes', '%'),
    if_octets: lines('Traffic', 'bits/s', 8),
    if_packets: lines('Packets', PACKETS),
    if_errors: lines('Errors', PACKETS),
    if_dropped: lines('Dropped packets', PACKETS),
    disk_octets: lines('Disk traffic', 'bytes/s'),
    disk_ops: lines('Disk operations', 'operations/s'),
    disk_time: lines('Time for an operation', 'seconds', 0.001),
    disk_io_time: lines('Time busy', 'ms/s'),
    disk_merged: lines('Merged operations', 'operations/s'),
    pending_operations: lines('Pending operations', 'operations'),
    ps_state: stack('Processes by state', 'processes'),
    fork_rate: lines('Forks', 'per second'),
    ps_count: lines('Processes and threads', ''),
    ps_cputime: { ...stack('CPU time', '% of a core'), factor: 0.0001 },
    ps_rss: lines('Resident memory', 'bytes'),
    ps_vm: lines('Virtual memory', 'bytes'),
    ps_data: lines('Data memory', 'bytes'),
    ps_code: lines('Code memory', 'bytes'),
    ps_stacksize: lines('Stack size', 'bytes'),
    ps_pagefaults: lines('Page faults', 'per second'),
    io_octets: lines('Input and output', 'bytes/s'),
    io_ops: lines('Reads and writes', 'operations/s'),
    tcp_connections: stack('TCP connections', 'connections'),
    apache_requests: lines('Requests', 'per second'),
    apache_bytes: lines('Traffic', 'bytes/s'),
    apache_scoreboard: stack('Workers by state', 'slots'),
    nginx_requests: lines('Requests', 'per second'),
    nginx_connections: lines('Connections', 'connections'),
    ping: lines('Round trip', 'seconds', 0.001),
    ping_stddev: lines('Spread of round trips', 'seconds', 0.001),
    ping_droprate: lines('Packets lost', '%', 100),
    uptime: lines('Uptime', 'days', 1 / 86_400),
    users: lines('Users', 'sessions'),
    contextswitch: lines('Context switches', 'per second'),
    irq: lines('Interrupts', 'per second'),
    entropy: lines('Entropy', 'bits'),
    cpufreq: lines('Clock rate', 'Hz'),
    frequency: lines('Frequency', 'Hz'),
    temperature: lines('Temperature', '°C'),
    humidity: lines('Humidity', '%'),
    fanspeed: lines('Fan speed', 'rpm'),
    voltage: lines('Voltage', 'V'),
    current: lines('Current', 'A'),
    power: lines('Power', 'W'),
    time_offset: lines('Clock offset', 'seconds'),
    response_time: lines('Response time', 'seconds'),
    duration: lines('Duration', 'seconds'),
    memory: lines('Memory', 'bytes'),
    bytes: lines('Size', 'bytes'),
    total_bytes: lines('Throughput', 'bytes/s'),
    bitrate: lines('Bit rate', 'bits/s'),
    percent: lines('Percentage', '%'),
    percent_bytes: lines('Space', '%'),
    percent_inodes: lines('Inodes', '%'),
  }),
);
const RANKS = [...LOOKS.keys()];

/** Nobody counts these in thousandths. */
export const PLAIN_UNITS = ['%', '% of a core', 'jiffies/s', 'processes', 'days', 'sessions'];

/** Those whose titles need no plugin's name beside them. They lead the trends page, in this order. */
export const SYSTEM_PLUGINS = 'cpu load memory swap df disk interface processes uptime users'.split(' ');

/** The parts of a stack from the bottom up. Others go in place of `*`, and what is spare lies on top. */
export const STACK_ORDER = 'used active running system user * buffered cached reserved sleeping idle free'.split(' ');

/** These overlap the parts of their stack. */
export const UNSTACKED = ['available'];

const SPARE = '9aa5b159';
export const PART_COLORS = new Map(
  Object.entries({
    ...{ idle: SPARE, free: SPARE, open: SPARE, sleeping: SPARE },
    ...{ used: '2f7ed8', active: '2f7ed8', user: '2f7ed8', running: '1a9e77', system: 'e8710a', nice: '1a9e77' },
    ...{ wait: 'd6336c', interrupt: '8a63d2', softirq: 'b8960c', steal: 'a0522d', guest: '17a2b8' },
    ...{ guest_nice: 'e377c2', buffered: 'b8960c', cached: '1a9e77', reserved: 'e8710a' },
    ...{ slab_recl: '8a63d2', slab_unrecl: 'd6336c' },
  }),
);

export const SOURCE_LABELS = new Map(
  Object.entries({ rx: 'received', tx: 'sent', shortterm: '1 minute', midterm: '5 minutes', longterm: '15 minutes' }),
);

const keyOf = (plugin: string, type: string): string => (LOOKS.has(`${plugin}/${type}`) ? `${plugin}/${type}` : type);

export const lookOf = (plugin: string, type: string): Look => LOOKS.get(keyOf(plugin, type)) ?? { title: type };

/** What is not in the list comes last. */
export const placeIn = (list: readonly string[], name: string): number =>
  list.includes(name) ? list.indexOf(name) : list.length;

export const rankOf = (plugin: string, type: string): number => placeIn(RANKS, keyOf(plugin, type));
