import type { Rulebook } from '../../lib/analysis/rulebook.js';
import { type Bytes, firstLine } from '../../lib/protocol/bytes.js';
import { withCommas } from '../../lib/protocol/names.js';
import { systemName } from '../../lib/protocol/systems.js';
import { ORIGIN_MARK } from '../../lib/protocol/origin.js';
import type { ChannelMessage } from '../transport/message.js';
import type { Worker } from '../transport/worker.js';
import { analyse } from './analyse.js';
import type { Options, Outcome } from './checks/check.js';
import { Report } from './report.js';

/** Xymon has modules for these collectors. We have none, and say so in a status. */
const XYMON_COLLECTORS = ['snmpcollect', 'mqcollect'];

export interface Outlet {
  /** Takes the messages of one report. */
  add(messages: readonly Bytes[]): void;
  flush(): void | Promise<void>;
}

function groupsWord(groups: readonly Bytes[]): Bytes {
  return `/group:${[...new Set(groups.flatMap((group) => group.replace(/[ \t/|]/g, '_').split(',')))].join(',')}`;
}

function asMessage(outcome: Outcome, hostWithCommas: Bytes, sender: Bytes): Bytes {
  const target = `${hostWithCommas}.${outcome.column}`;
  // The daemon would end the message at such a line in a log.
  const safe = (text: Bytes): Bytes => text.replaceAll(ORIGIN_MARK, `\n ${ORIGIN_MARK.slice(1)}`);
  if ('data' in outcome) return `data ${target}\n${safe(outcome.data)}`;
  const head = `status${outcome.groups?.length ? groupsWord(outcome.groups) : ''} ${target} ${outcome.color}`;
  return `${head} ${safe(outcome.text)}${outcome.column === 'raid' ? '' : `${ORIGIN_MARK}${sender}\n`}`;
}

/** Turns the raw reports of clients into statuses and data messages. */
export class ClientWorker implements Worker {
  constructor(
    private readonly rulebook: Rulebook,
    private readonly options: Options,
    private readonly outlet: Outlet,
    /** Those of `client/NAME` messages to take. The plain `client` has the empty name. */
    private readonly collectors: readonly Bytes[] = ['', ...XYMON_COLLECTORS],
  ) {
    rulebook.all();
  }

  handle({ marker, fields, body }: ChannelMessage): void {
    if (marker === 'reload') this.rulebook.reload();
    const [, time, sender = '', host = '', written = '', className, collector = ''] = fields;
    if (marker !== 'client' || !this.collectors.includes(collector)) return;
    const receivedSec = Number(time);
    if (!host || !(receivedSec > 0)) throw new Error('expected a time and a host in the first line');
    const report = new Report(body);
    const rules = this.rulebook.rulesFor(host, className || written, receivedSec);
    const date = firstLine(report.get('date') ?? '<No timestamp data>');
    const hidden = `${this.rulebook.host(host)?.items.NOCOLUMNS ?? ''},${report.get('nocolumns') ?? ''}`
      .split(/[,\n]/)
      .filter(Boolean);
    const given = { host, os: systemName(written), report, date, rules, receivedSec, options: this.options };
    const hostWithCommas = withCommas(host);
    this.outlet.add(analyse(given, hidden).map((outcome) => asMessage(outcome, hostWithCommas, sender)));
  }

  commit(): void | Promise<void> {
    return this.outlet.flush();
  }

  close(): Promise<void> {
    return this.rulebook.close();
  }
}
