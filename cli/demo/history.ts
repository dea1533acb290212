// Plays the past week, and leaves what the server would have: the event record, client reports and a checkpoint.
import { join } from 'node:path';
import { statusText } from '../../channels/transport/orders.js';
import { setting } from '../../lib/config/settings.js';
import { openEvents } from '../../lib/events/schema.js';
import { EventWriter, type NewEvent } from '../../lib/events/writer.js';
import { downtimeCause, parseDowntime } from '../../lib/hosts/periods.js';
import { type Color, isTrouble } from '../../lib/protocol/colors.js';
import { escapeField } from '../../lib/protocol/escape.js';
import { MAGIC } from '../../server/daemon/storage/records.js';
import { ALERT_RULES, writeFileAnywhere } from '../../server/demo/home.js';
import { certificateEndSec } from '../../server/demo/network.js';
import { chance } from '../../server/demo/random.js';
import { type DemoHost, faultAt, type Incident, isOpenAt, type Site, WEEK_SEC } from '../../server/demo/site.js';
import { DAY_SEC } from '../../lib/time/clock.js';
import type { Analyst, Message } from './analysed.js';

const LIFETIME_SEC = 1800;

interface Cell extends Message {
  readonly color: Color;
  readonly changedSec: number;
  readonly loggedSec: number;
  readonly recipients: readonly string[];
  /** The incident whose ack or disable holds. */
  readonly held: Incident | undefined;
}

type Recorder = (event: Omit<NewEvent, 'sequence'>) => void;

/** The times at which a colour can change. */
function momentsOf(host: DemoHost, site: Site): number[] {
  const { openedSec, netOptions } = site;
  const firstSec = openedSec - WEEK_SEC - Math.floor((DAY_SEC * chance(host.seed, 9)) / 2);
  const moments = [...host.incidents, ...(host.uplink?.incidents ?? [])].flatMap(({ fault, startSec, endSec, act }) => [
    ...(fault === 'no-backup' ? [startSec - 1, startSec + LIFETIME_SEC] : [startSec]),
    act?.atSec ?? endSec,
    endSec,
  ]);
  const expiries = netOptions.certificateDays.map((days) => certificateEndSec(host, site) - days * DAY_SEC);
  const all = new Set([firstSec, ...moments, ...expiries, openedSec]);
  return [...all].filter((each) => each >= firstSec && each <= openedSec).sort((a, b) => a - b);
}

function recipientsOf(host: DemoHost, column: string, color: Color): string[] {
  return ALERT_RULES.filter(
    (rule) =>
      rule.colors.includes(color) &&
      (rule.className ?? host.className) === host.className &&
      (rule.column ?? column) === column,
  ).map(({ recipient }) => recipient);
}

function replay(host: DemoHost, site: Site, analyst: Analyst, record: Recorder): Iterable<Cell> {
  const cells = new Map<string, Cell>();
  const downtimes = parseDowntime(host.plan.host.items.DOWNTIME ?? '').entries;
  for (const timeSec of momentsOf(host, site)) {
    const { messages, client } = analyst(host, timeSec);
    const stale = faultAt(host, 'no-backup', timeSec - LIFETIME_SEC) && cells.get('backup');
    const acted = host.incidents.find((each) => each.act && each.act.atSec <= timeSec && isOpenAt(each, timeSec));
    for (const message of stale ? [...messages, { ...stale, color: 'purple' as const }] : messages) {
      const { column, color: reported, sender, text } = message;
      if (!reported) continue;
      const old = cells.get(column);
      const blueCause =
        acted?.act?.kind === 'disable'
          ? acted.act.note
          : isTrouble(reported)
            ? downtimeCause(downtimes, column, timeSec)
            : undefined;
      const color = blueCause === undefined ? reported : 'blue';
      const isAckable = isTrouble(color) && (old?.changedSec ?? 0) >= (acted?.startSec ?? 0);
      const held = acted?.act?.kind === 'disable' || isAckable ? acted : undefined;
      const at = { host: host.name, column, timeMs: 1000 * timeSec };
      if (held?.act && held !== old?.held)
        record({ ...at, state: held.act.kind, untilSec: held.endSec, who: held.act.who, note: held.act.note });
      if (!held && old?.held?.act?.kind === 'disable')
        record({ ...at, state: 'enable', who: old.held.act.who, note: '' });

      const isChange = color !== old?.color;
      const recipients = recipientsOf(host, column, color);
      if (isChange) {
        const clientSec = client && isTrouble(color) ? timeSec : undefined;
        if (client && clientSec) writeFileAnywhere(join(setting('CLIENTLOGS'), host.name, String(clientSec)), client);
        record({ ...at, state: color, who: sender, note: blueCause ?? '', text: statusText(text), clientSec });
        const [told, note] = isTrouble(color) ? [recipients, 'alert'] : [old?.recipients ?? [], 'recovered'];
        for (const who of told)
          record({ ...at, timeMs: at.timeMs + 400, state: 'notification', oldColor: color, who, note });
      }
      const changedSec = isChange ? timeSec : old.changedSec;
      cells.set(column, { column, color, sender, text, changedSec, loggedSec: timeSec, recipients, held });
    }
  }
  return cells.values();
}

/** docs/storage.md describes the fields. */
function checkpointLine(host: DemoHost, { column, sender, color, text, loggedSec, changedSec, held }: Cell): string {
  const { act, endSec = 0 } = held ?? {};
  const [disable, ack] = [act?.kind === 'disable' ? act : undefined, act?.kind === 'ack' ? act : undefined];
  const times = [loggedSec, changedSec, loggedSec + LIFETIME_SEC, disable ? endSec : 0, ack ? endSec : 0];
  // A stale status sends no report that would earn it one, and could not be acknowledged.
  const cookie = color === 'purple' ? [100_000 + (host.seed % 900_000), loggedSec + DAY_SEC] : ['', 0];
  const texts = [
    text,
    disable ? `\nDisabled by: ${disable.who}\nReason: ${disable.note}\n` : '',
    ack ? `${ack.note}\nAcked by: ${ack.who}` : '',
  ];
  return `${[MAGIC, '', host.name, column, sender, color, '', color, ...times, ...cookie, ...texts.map(escapeField), 0, 0].join('|')}\n`;
}

export function writeHistory(site: Site, analyst: Analyst): void {
  const events: Parameters<Recorder>[0][] = [];
  const lines = site.hosts.flatMap((host) =>
    [...replay(host, site, analyst, (event) => events.push(event))].map((cell) => checkpointLine(host, cell)),
  );
  writeFileAnywhere(join(setting('XYMONTMP'), 'xymond.chk'), lines.join(''));
  events.sort((a, b) => a.timeMs - b.timeMs);
  const database = openEvents();
  const writer = new EventWriter(database);
  writer.inTransaction(() => events.forEach((event, sequence) => writer.add({ ...event, sequence }, event.timeMs)));
  database.close();
}
