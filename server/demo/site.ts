import { logDiagnostics } from '../../lib/config/diagnostics.js';
import { withCommas } from '../../lib/protocol/names.js';
import { type NetOptions, readNetOptions } from '../net/options.js';
import type { HostPlan } from '../net/plan/model.js';
import { planTests } from '../net/site.js';
import { seedOf } from './random.js';
import { SERVER_ROLES, type ServerRole } from './roles.js';

export const [MINUTE_SEC, HOUR_SEC, WEEK_SEC] = [60, 3600, 604_800];

export type Fault =
  | 'down'
  | 'http'
  | 'load'
  | 'disk'
  | 'memory'
  | 'process'
  | 'log'
  | 'raid'
  | 'backup'
  | 'no-backup'
  | 'link'
  | 'heat'
  | 'mains'
  | 'toner';

export interface Incident {
  readonly fault: Fault;
  /** Red, where the fault can also be yellow. */
  readonly isSevere: boolean;
  readonly startSec: number;
  readonly endSec: number;
  /** An ack of the columns in trouble, or a disable of the whole host. It holds to the end. */
  readonly act?:
    | { readonly kind: 'ack' | 'disable'; readonly atSec: number; readonly who: string; readonly note: string }
    | undefined;
}

export interface DemoHost {
  readonly name: string;
  readonly ip: string;
  readonly className: string;
  readonly role: ServerRole | undefined;
  readonly plan: HostPlan;
  readonly seed: number;
  /** Those of the switch that it hangs on are not repeated here. */
  incidents: readonly Incident[];
  uplink?: DemoHost | undefined;
}

export interface Site {
  readonly hosts: readonly DemoHost[];
  readonly netOptions: NetOptions;
  /** Where the invented past ends. */
  readonly openedSec: number;
}

/** From the demo's hosts.cfg, with no incidents yet. */
export async function loadSite(openedSec: number): Promise<Site> {
  const netOptions = readNetOptions({});
  const { reported, diagnostics } = await planTests([], false, netOptions, openedSec);
  logDiagnostics(diagnostics);
  const hosts = reported.map((plan): DemoHost => {
    const {
      name,
      ip,
      items: { CLASS: className = '' },
    } = plan.host;
    return { name, ip, className, role: SERVER_ROLES.get(className), plan, seed: seedOf(name), incidents: [] };
  });
  for (const host of hosts) host.uplink = hosts.find(({ name }) => host.plan.ping?.routers.includes(name));
  return { hosts, netOptions, openedSec };
}

export const shortName = ({ name }: DemoHost): string => name.replace(/\..*/, '');
export const targetOf = ({ name }: DemoHost, column: string): string => `${withCommas(name)}.${column}`;
export const isOpenAt = ({ startSec, endSec }: Incident, timeSec: number): boolean =>
  startSec <= timeSec && timeSec < endSec;

export function faultAt({ incidents }: DemoHost, fault: Fault, timeSec: number): Incident | undefined {
  return incidents.find((each) => each.fault === fault && isOpenAt(each, timeSec));
}

export function isDown(host: DemoHost, timeSec: number): boolean {
  return faultAt(host, 'down', timeSec) !== undefined || (host.uplink !== undefined && isDown(host.uplink, timeSec));
}
