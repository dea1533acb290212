import type { Role } from '../../../lib/nats/role.js';
import type { Trouble } from '../daemon.js';

/** The loss of one NATS server costs an election, which should wake nobody. */
const RED_AFTER_MS = 30_000;

export interface Health {
  readonly role: Role;
  readonly roleForMs: number;
  readonly natsFault: string | undefined;
  readonly stateFault: string | undefined;
  readonly hasNamesake: boolean;
  readonly hostCounts: readonly [own: number, leaders: number] | undefined;
  /** The other daemons, if all have gone silent lately. */
  readonly missed: readonly string[];
  readonly lostCount: number;
}

/** What the server's own column says of its place among the daemons. */
export function describeHealth(health: Health): Trouble | undefined {
  const { role, roleForMs, natsFault, stateFault, hasNamesake, hostCounts, missed, lostCount } = health;
  const [own, leaders] = hostCounts ?? [];
  const lines = [
    role === 'alone' &&
      `NATS is away (${natsFault ?? 'the lease is not ours'}). This daemon carries on alone: it takes reports, sends alerts, and spools for the workers.`,
    role !== 'alone' && role !== 'joining' && natsFault && `NATS does not take or give the state (${natsFault}).`,
    stateFault && `The leader's state cannot be used: ${stateFault}`,
    hasNamesake && 'The leader has the same BIGBOARD_NODE as this daemon. Give each a name of its own.',
    own !== leaders && `hosts.cfg has ${own ?? 0} hosts here, but ${leaders ?? 0} at the leader.`,
    role === 'leader' && missed.length > 0 && `There is no standby, since ${missed.join(' and ')} went silent.`,
    lostCount > 0 &&
      `${lostCount} messages found no room while they waited. Those that the leader was not sent too are lost.`,
  ].filter((line) => typeof line === 'string');
  const isRed = (role === 'alone' && roleForMs > RED_AFTER_MS) || stateFault !== undefined || hasNamesake;
  return lines.length ? { color: isRed ? 'red' : 'yellow', lines } : undefined;
}
