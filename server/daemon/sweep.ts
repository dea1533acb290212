import { SELF } from './announcer.js';
import { dispatch } from './commands/dispatch.js';
import { lifetimeOf } from './commands/reports.js';
import { type Daemon, isVisible } from './daemon.js';
import { plannedDowntime, staleColor } from './rules/transition.js';
import type { HostState } from './state/host-state.js';
import { FOREVER_SEC, type Status } from './state/status.js';

/** After a restart, clients get this long to report again before what was restored goes stale. */
export const GRACE_SEC = 600;
const DEPARTED_KEPT_SEC = 3600;
const CLIENT_DATA_KEPT_SEC = 960;
const SHORTEST_RECHECK_SEC = 60;
/** When a whole site goes stale or departs at once, the rest waits for the next call, so that intake goes on. */
const MOST_CHANGES_AT_ONCE = 500;
/** To look at a status costs this much of changing one. */
const LOOK = 1 / 20;

function expire(daemon: Daemon, status: Status, nowSec: number): void {
  if (status.host.isSummary) {
    daemon.announcer.look(status, SELF);
    return daemon.dropStatus(status);
  }
  const { policy } = daemon.options;
  const color = plannedDowntime(status, nowSec) === undefined ? staleColor(status, policy) : 'purple';
  // With planned downtime, the colour has to follow the windows as they open and close.
  const followsWindows = color === 'purple' && status.host.downtimes.length > 0;
  const lifetimeSec = Math.max(SHORTEST_RECHECK_SEC, followsWindows ? 0 : lifetimeOf(status, policy));
  status.sender = SELF;
  daemon.update(status, { kind: 'report', color, lifetimeSec }, SELF, nowSec);
}

/** Returns the work done, in changes. */
function expireHost(daemon: Daemon, host: HostState, nowSec: number, startedSec: number): number {
  let count = host.statuses.length * LOOK;
  let nextExpirySec = FOREVER_SEC;
  const endOf = ({ phase, validUntilSec, loggedAtSec }: Status): number => {
    if (loggedAtSec < (daemon.membership?.expiresReportedSinceSec ?? 0)) return FOREVER_SEC;
    return phase === 'restored' ? Math.max(validUntilSec, startedSec + GRACE_SEC) : validUntilSec;
  };
  for (const status of host.statuses.toReversed()) {
    if (endOf(status) < nowSec) {
      expire(daemon, status, nowSec);
      count++;
    }
    nextExpirySec = Math.min(nextExpirySec, endOf(status));
  }
  host.nextExpirySec = nextExpirySec;
  return count;
}

/** Does all that is due by the clock. Returns whether more is waiting. */
export function sweep(daemon: Daemon, nowSec: number, startedSec: number): boolean {
  if (daemon.membership?.actsByClock === false) return false;
  for (const { id, command, sender } of daemon.schedule.due(nowSec)) {
    if (!daemon.schedule.remove(id)) continue;
    daemon.changes.noteUnscheduled(id);
    dispatch(daemon, { text: command, peer: sender, nowSec });
  }
  let changes = 0;
  const mayExpire = daemon.options.expiresStatuses && nowSec >= daemon.graceEndSec;
  const isFresh = ({ receivedSec }: { receivedSec: number }): boolean => nowSec - receivedSec <= CLIENT_DATA_KEPT_SEC;
  for (const host of daemon.board.sortedHosts()) {
    // The newest report always stays: it is the evidence for a host that has gone silent.
    if (host.clientReports.length > 1 && !host.clientReports.every(isFresh)) {
      daemon.keepClientReports(host, (report) => isFresh(report) || report.receivedSec === host.clientSec);
    }
    if (host.departedAtSec !== undefined) {
      // While hosts.cfg cannot be read, nobody knows whether the host has really left.
      if (daemon.troubles.has('hosts-unreadable')) host.departedAtSec = nowSec;
      if (nowSec - host.departedAtSec <= DEPARTED_KEPT_SEC) continue;
      changes += 1 + host.statuses.length * LOOK;
      daemon.dropHost(host);
    } else if (host.nextExpirySec < nowSec && mayExpire && isVisible(host, nowSec)) {
      changes += expireHost(daemon, host, nowSec, startedSec);
    }
    if (changes > MOST_CHANGES_AT_ONCE) return true;
  }
  return false;
}
