// What goes wrong, and when.
import { DAY_SEC } from '../../lib/time/clock.js';
import { Dice, seedOf } from './random.js';
import {
  type DemoHost,
  type Fault,
  HOUR_SEC,
  type Incident,
  isOpenAt,
  MINUTE_SEC,
  shortName,
  type Site,
  WEEK_SEC,
} from './site.js';

type Act = [kind: 'ack' | 'disable', afterMinutes: number, who: string, note: string];
type Scene = [host: string, fault: Fault, color: 'red' | 'yellow', hoursAgo: number, minutes: number, act?: Act];

/** Outages are shorter than a status lives, so that nothing goes stale in them. */
const SCENES: readonly Scene[] = [
  // Open at the start.
  ['db2', 'disk', 'red', 0.8, 190],
  ['www2', 'load', 'yellow', 0.3, 75],
  ['nas1', 'raid', 'red', 5.2, 1500, ['ack', 12, 'storage', 'A new disk comes tomorrow morning']],
  ['archive', 'no-backup', 'red', 9.4, Infinity],
  ['mail2', 'process', 'red', 2.1, 600, ['disable', 0, 'oncall', 'Moving to new hardware']],
  ['shop3', 'http', 'red', 0.2, 50],
  ['orderdb2', 'backup', 'red', 7.3, 900],
  ['print2', 'toner', 'yellow', 27, 3000],
  ['sw-office', 'link', 'yellow', 3.6, 480],
  // A switch takes its hosts with it.
  ['sw-rack2', 'down', 'red', 31.4, 24, ['ack', 6, 'network', 'Power supply failed; swapping it']],
  ['sw-rack1', 'down', 'red', 122.7, 13],
  // The depot's line, twice in an evening.
  ['sw-depot', 'down', 'red', 77.5, 21],
  ['sw-depot', 'down', 'red', 75.9, 9],
  // A power cut stops the cooling.
  ['ups1', 'mains', 'yellow', 98, 35, ['ack', 4, 'facilities', 'The generator is starting']],
  ['ups2', 'mains', 'yellow', 98, 35],
  ['sw-core1', 'heat', 'yellow', 97.7, 70],
  ['sw-core2', 'heat', 'yellow', 97.6, 55],
  // A slow database holds up all that use it.
  ['db1', 'load', 'red', 19.5, 65, ['ack', 9, 'dba', 'A report query ran away; stopping it']],
  ['api1', 'http', 'red', 19.4, 42],
  ['api2', 'http', 'red', 19.35, 38],
  ['www1', 'load', 'yellow', 19.3, 45],
  // Planned work.
  ['db2', 'process', 'red', 54, 50, ['disable', 0, 'dba', 'Upgrading PostgreSQL']],
  ['git', 'process', 'red', 141, 35, ['disable', 0, 'oncall', 'Monthly updates']],
];

const DEVICE_FAULTS: Record<string, readonly Fault[]> = {
  switch: ['link', 'heat'],
  ups: ['mains'],
  printer: ['toner', 'down'],
};
const ACK_NOTES = ['Looking into it', 'Known cause; a fix is on its way', 'Waiting for the supplier'];
const SCATTERED = 220;

function faultsOf({ role, className, plan }: DemoHost): readonly Fault[] {
  if (!role) return DEVICE_FAULTS[className] ?? [];
  const web: Fault[] = plan.tests.some(({ kind }) => kind === 'web') ? ['http', 'http'] : [];
  const data: Fault[] = role.keepsData ? ['backup', 'raid'] : [];
  return ['load', 'load', 'load', 'disk', 'memory', 'log', 'log', 'process', 'down', ...web, ...data];
}

function anyTrouble(host: DemoHost, dice: Dice): Pick<Incident, 'fault' | 'isSevere'> {
  return { fault: dice.pick(faultsOf(host)) ?? 'down', isSevere: dice.between(0, 3) === 0 };
}

function isQuiet({ incidents, uplink }: DemoHost, fromSec: number, toSec: number): boolean {
  return [...incidents, ...(uplink?.incidents ?? [])].every(
    ({ startSec, endSec }) => endSec < fromSec || startSec > toSec,
  );
}

/** Gives the hosts their week, and the trouble that is open at the start. */
export function inventPast({ hosts, openedSec }: Site): void {
  for (const host of hosts) {
    host.incidents = SCENES.filter(([name]) => name === shortName(host)).map(
      ([, fault, color, hoursAgo, minutes, act]) => {
        const startSec = openedSec - Math.round(hoursAgo * HOUR_SEC);
        return {
          fault,
          isSevere: color === 'red',
          startSec,
          endSec: startSec + minutes * MINUTE_SEC,
          act: act && { kind: act[0], atSec: startSec + act[1] * MINUTE_SEC, who: act[2], note: act[3] },
        };
      },
    );
  }
  const dice = new Dice(seedOf('past'));
  for (let count = 0; count < SCATTERED; count++) {
    const host = dice.pick(hosts);
    if (!host) return;
    const trouble = anyTrouble(host, dice);
    const lengthSec = dice.between(6 * MINUTE_SEC, trouble.fault === 'down' ? 25 * MINUTE_SEC : 100 * MINUTE_SEC);
    const endSec = openedSec - dice.between(20 * MINUTE_SEC, count % 5 ? WEEK_SEC - 3 * HOUR_SEC : DAY_SEC / 2);
    const startSec = endSec - lengthSec;
    const isAcked = trouble.isSevere && lengthSec > 40 * MINUTE_SEC;
    const act = {
      kind: 'ack',
      atSec: startSec + dice.between(120, 900),
      who: 'oncall',
      note: dice.pick(ACK_NOTES) ?? '',
    } as const;
    if (isQuiet(host, startSec - HOUR_SEC, endSec + HOUR_SEC)) {
      host.incidents = [...host.incidents, { ...trouble, startSec, endSec, act: isAcked ? act : undefined }];
    }
  }
}

const [FEWEST_OPEN, MOST_OPEN] = [2, 5];
/** With this rest between a host's incidents, no column changes five times in half an hour, which would be flapping. */
const REST_SEC = 16 * MINUTE_SEC;

/** Makes incidents come and go. */
export class Mischief {
  private readonly dice = new Dice(seedOf('present'));
  private readonly open: [DemoHost, Incident][] = [];
  private dueSec: number;

  constructor(private readonly site: Site) {
    this.dueSec = site.openedSec + this.pauseSec();
  }

  /** Starts or ends an incident, if one is due. Gives the hosts whose incidents began or ended since `lastSec`. */
  advance(lastSec: number, nowSec: number): DemoHost[] {
    if (nowSec >= this.dueSec) {
      this.dueSec = nowSec + this.pauseSec();
      const hasStarted = this.open.length < this.dice.between(FEWEST_OPEN, MOST_OPEN) && this.start(nowSec);
      if (!hasStarted) this.endOldest(nowSec);
    }
    return this.site.hosts.filter(({ incidents }) =>
      incidents.some((each) => isOpenAt(each, lastSec) !== isOpenAt(each, nowSec)),
    );
  }

  private pauseSec(): number {
    return this.dice.between(10, 20);
  }

  private start(nowSec: number): boolean {
    const isRested = ({ incidents }: DemoHost): boolean => incidents.every(({ endSec }) => endSec < nowSec - REST_SEC);
    const host = this.dice.pick(this.site.hosts.filter(isRested));
    if (!host) return false;
    const incident = { ...anyTrouble(host, this.dice), startSec: nowSec, endSec: Infinity };
    host.incidents = [incident];
    this.open.push([host, incident]);
    return true;
  }

  private endOldest(nowSec: number): void {
    for (const [host, incident] of this.open.splice(0, 1)) host.incidents = [{ ...incident, endSec: nowSec }];
  }
}
