import { renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { setting } from '../../lib/config/settings.js';
import { errorText } from '../../lib/process/errors.js';
import { warnThrottled } from '../../lib/process/throttled-log.js';
import { ComboSender } from '../../lib/protocol/combo-sender.js';
import { sendToDaemon } from '../../lib/protocol/send.js';
import { clockSec } from '../../lib/time/clock.js';
import { Mischief } from './incidents.js';
import { reportsOf } from './reports.js';
import { strangersMessages } from './scripts.js';
import type { DemoHost, Site } from './site.js';

const ROUND_SEC = 120;
const MOST_LOG_BYTES = 1_000_000;

export async function sendReports(site: Site, hosts: Iterable<DemoHost>, nowSec: number): Promise<void> {
  const sender = new ComboSender();
  sender.add(strangersMessages(nowSec));
  for (const host of hosts) {
    const { statuses, client } = reportsOf(host, site, nowSec);
    sender.add(statuses);
    if (client) await sendToDaemon(client);
  }
  await sender.flush(0);
}

/** A real site leaves this to logrotate. */
function rotateAlertLog(): void {
  const file = join(setting('XYMONSERVERLOGS'), 'notifications.log');
  if ((statSync(file, { throwIfNoEntry: false })?.size ?? 0) > MOST_LOG_BYTES) renameSync(file, `${file}.1`);
}

/** Each host reports once a round, and at once when its trouble starts or ends. */
export async function keepReporting(site: Site, stop: AbortSignal): Promise<void> {
  const mischief = new Mischief(site);
  const roundOf = ({ seed }: DemoHost, timeSec: number): number => Math.floor((timeSec + seed) / ROUND_SEC);
  let lastSec = clockSec();
  while (await sleep(1000, true, { signal: stop }).catch(() => false)) {
    const nowSec = clockSec();
    const due = site.hosts.filter((host) => roundOf(host, lastSec) !== roundOf(host, nowSec));
    const hosts = new Set([...due, ...mischief.advance(lastSec, nowSec)]);
    lastSec = nowSec;
    try {
      if (hosts.size) await sendReports(site, hosts, nowSec);
      rotateAlertLog();
    } catch (error) {
      if (!stop.aborted) warnThrottled('demo', `cannot report: ${errorText(error)}`);
    }
  }
}
