// What a host measures at any time. Without an incident, every figure stays under its limit.
import { DAY_SEC } from '../../lib/time/clock.js';
import { chance, drift } from './random.js';
import { type DemoHost, type Fault, faultAt, HOUR_SEC, isDown, isOpenAt } from './site.js';

export interface Figures {
  readonly isDown: boolean;
  /** From 0 at night to 1 on a busy afternoon. */
  readonly busy: number;
  readonly load: number;
  readonly cpuPercent: number;
  readonly users: number;
  readonly workers: number;
  readonly connections: number;
  readonly memoryPercent: number;
  /** With buffers and caches. */
  readonly physicalPercent: number;
  readonly swapPercent: number;
  readonly rootPercent: number;
  readonly dataPercent: number;
  readonly pingSec: number;
  readonly serviceSec: number;
  readonly webSec: number;
  readonly celsius: number;
  readonly sentBytes: number;
  readonly receivedBytes: number;
}

export const SWAP_KB = 4_194_300;
const BUILD_UP_SEC = 5 * HOUR_SEC;
const COUNTED_FROM_SEC = Date.UTC(2020, 0) / 1000;
const ZONE_SEC = -60 * new Date().getTimezoneOffset();
const RADIANS_A_SEC = (2 * Math.PI) / DAY_SEC;

/** 0 at two in the afternoon. */
const dayAngle = (timeSec: number): number => (timeSec + ZONE_SEC - 14 * HOUR_SEC) * RADIANS_A_SEC;
/** Day 0 was a Thursday. A day starts at its quietest hour, so that a weekend begins with no step. */
const isWeekend = (timeSec: number): boolean =>
  [2, 3].includes(Math.floor((timeSec + ZONE_SEC - 2 * HOUR_SEC) / DAY_SEC) % 7);

/** The sum of a rate that follows the day. The noise is too small ever to turn it back. */
function counter(seed: number, timeSec: number, perSec: number): number {
  const noise = 40 * drift(seed, timeSec, 420) + 500 * drift(seed + 1, timeSec, 3000);
  return Math.round(
    perSec * (timeSec - COUNTED_FROM_SEC + (0.7 * Math.sin(dayAngle(timeSec))) / RADIANS_A_SEC + noise),
  );
}

/** A level that creeps up to its yellow limit in the hours before an incident, and is over a limit during it. */
function creeping(
  { incidents }: DemoHost,
  fault: Fault,
  timeSec: number,
  usual: number,
  [yellow, red]: readonly [number, number],
): number {
  let level = usual;
  for (const incident of incidents) {
    if (incident.fault !== fault) continue;
    if (isOpenAt(incident, timeSec)) return (incident.isSevere ? red : yellow) + 2;
    const nearness = 1 - (incident.startSec - timeSec) / BUILD_UP_SEC;
    if (nearness > 0 && nearness < 1) level = Math.max(level, usual + (yellow - 2 - usual) * nearness ** 2);
  }
  return level;
}

export const HEAT_LIMITS = [45, 55] as const;

export function figuresOf(host: DemoHost, timeSec: number): Figures {
  const { seed } = host;
  const wobble = (index: number, periodSec: number): number => drift(seed + index, timeSec, periodSec);
  const daylight = ((1 + Math.cos(dayAngle(timeSec))) / 2) ** 1.5 * (isWeekend(timeSec) ? 0.55 : 1);
  const busy = daylight * (0.6 + 0.25 * wobble(1, 5000) + 0.15 * wobble(2, 400));
  const overload = faultAt(host, 'load', timeSec);
  const load = overload
    ? (overload.isSevere ? 11 : 5.8) + 3 * wobble(3, 400)
    : (host.role?.load ?? 2) * (0.08 + busy + 0.35 * wobble(3, 300) ** 4);
  const usualMemory = 28 + 25 * chance(seed, 1) + 14 * busy + 5 * wobble(4, DAY_SEC / 2);
  const memoryPercent = creeping(host, 'memory', timeSec, usualMemory, [90, 96]);
  const usualData = 35 + 30 * chance(seed, 2) + 9 * wobble(5, 4 * DAY_SEC) + (2 * (timeSec % DAY_SEC)) / DAY_SEC;
  const isStopped = faultAt(host, 'process', timeSec) !== undefined;
  const bytesPerSec = 200_000 + 2_000_000 * chance(seed, 3);
  return {
    isDown: isDown(host, timeSec),
    busy,
    load,
    cpuPercent: Math.min(96, 2 + 11 * load),
    users: Math.floor(4 * busy * wobble(6, 4000)),
    workers: isStopped ? 0 : Math.round(3 + 9 * busy),
    connections: isStopped ? 0 : Math.round(2 + 16 * busy + 3 * wobble(7, 300)),
    memoryPercent,
    physicalPercent: memoryPercent + (100 - memoryPercent) * (0.6 + 0.1 * wobble(8, 9000)),
    swapPercent: 1 + 5 * wobble(9, 2 * DAY_SEC) + Math.max(0, memoryPercent - 75),
    rootPercent: 24 + 25 * chance(seed, 4) + 3 * wobble(10, 3 * DAY_SEC),
    dataPercent: creeping(host, 'disk', timeSec, usualData, [90, 95]),
    pingSec: (0.2 + 0.6 * chance(seed, 5) + 0.3 * busy + 0.5 * wobble(11, 300) ** 5) / 1000,
    serviceSec: 0.008 + 0.004 * load + 0.004 * wobble(12, 300),
    webSec: faultAt(host, 'http', timeSec) ? 2 + wobble(13, 300) : 0.04 + 0.05 * load + 0.06 * wobble(13, 300) ** 3,
    celsius: creeping(host, 'heat', timeSec, 24 + 7 * chance(seed, 6) + 6 * busy, HEAT_LIMITS),
    sentBytes: counter(seed + 14, timeSec, bytesPerSec),
    receivedBytes: counter(seed + 16, timeSec, 0.35 * bytesPerSec),
  };
}

/** The last row of vmstat, by the names of its data sources, in the order of its columns. */
export function vmstatOf(
  { load, busy, cpuPercent, memoryPercent, physicalPercent, swapPercent }: Figures,
  memoryKb: number,
): Record<string, number> {
  const [user, system, wait] = [
    Math.round(0.75 * cpuPercent),
    Math.round(0.18 * cpuPercent),
    Math.round(0.06 * cpuPercent),
  ];
  return {
    cpu_r: load,
    cpu_b: 0,
    mem_swpd: (SWAP_KB * swapPercent) / 100,
    mem_free: memoryKb * (1 - physicalPercent / 100),
    mem_buff: memoryKb / 80,
    mem_cach: (memoryKb * (physicalPercent - memoryPercent)) / 100,
    mem_si: 0,
    mem_so: 0,
    dsk_bi: 20 + 300 * busy,
    dsk_bo: 60 + 400 * load,
    cpu_int: 300 + 900 * load,
    cpu_csw: 500 + 1700 * load,
    cpu_usr: user,
    cpu_sys: system,
    cpu_idl: 100 - user - system - wait,
    cpu_wait: wait,
  };
}
