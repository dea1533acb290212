import { analyse } from '../../channels/client/analyse.js';
import type { Options } from '../../channels/client/checks/check.js';
import { Report } from '../../channels/client/report.js';
import type { Rulebook } from '../../lib/analysis/rulebook.js';
import { setting } from '../../lib/config/settings.js';
import { firstLine } from '../../lib/protocol/bytes.js';
import { type Color, parseColor } from '../../lib/protocol/colors.js';
import { reportsOf } from '../../server/demo/reports.js';
import { type DemoHost, type Site, targetOf } from '../../server/demo/site.js';

export interface Message {
  readonly column: string;
  /** A data message has none. */
  readonly color: Color | undefined;
  /** With its first line. */
  readonly text: string;
  readonly sender: string;
}

export type Analyst = (host: DemoHost, timeSec: number) => { messages: Message[]; client: string | undefined };

/** Gives the messages that the daemon would have had about a host at some time, with those of xymond_client. */
export function analystOf(site: Site, rulebook: Rulebook): Analyst {
  const options: Options = {
    clearColor: 'clear',
    omittedWhenClear: [],
    withoutListing: [],
    hasUptimeColumn: false,
    acceptsUnknownSystems: false,
    cgiUrl: setting('CGIBINURL'),
  };
  const fromClient = (host: DemoHost, client: string, receivedSec: number): Message[] => {
    const report = new Report(client);
    const rules = rulebook.rulesFor(host.name, host.className, receivedSec);
    const given = {
      host: host.name,
      os: 'linux',
      report,
      date: firstLine(report.get('date') ?? ''),
      rules,
      receivedSec,
      options,
    };
    return analyse(given, host.plan.host.items.NOCOLUMNS?.split(',') ?? []).map((outcome) => {
      const [{ column }, target] = [outcome, targetOf(host, outcome.column)];
      return 'data' in outcome
        ? { column, color: undefined, text: `data ${target}\n${outcome.data}`, sender: host.ip }
        : { column, color: outcome.color, text: `status ${target} ${outcome.color} ${outcome.text}`, sender: host.ip };
    });
  };
  return (host, timeSec) => {
    const { statuses, client } = reportsOf(host, site, timeSec);
    const direct = statuses.map((text) => {
      const [, column = '', word = ''] = /\.(\S+) (\S+)/.exec(text) ?? [];
      return { column, color: parseColor(word), text, sender: '127.0.0.1' };
    });
    return { messages: [...direct, ...(client ? fromClient(host, client, timeSec) : [])], client };
  };
}
