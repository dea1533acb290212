// The snmp plugin: polls devices, and shows whether they answer.
import { type Bytes, decodeText, encodeText } from '../../../lib/protocol/bytes.js';
import type { Section } from '../config/section.js';
import { RANKS } from '../model.js';
import type { Bus, Globals, PluginReader, Running } from '../plugin.js';
import { type Data, readData } from './data-block.js';
import { type Host, readHost } from './host-block.js';
import { longestPollSec, Poller, type Report } from './poll.js';
import { planTurn, repeat } from './schedule.js';

function* namedBlocks(section: Section, key: string): Generator<[Bytes, Section]> {
  for (const block of section.all(key)) {
    const name = block.text();
    if (name) yield [name, block];
    else block.skip();
    if (name === '') block.refuse('a name');
  }
}

function readHosts(section: Section, { types, intervalSec }: Globals): Host[] {
  const defined = new Map<Bytes, Data | undefined>();
  for (const [name, block] of namedBlocks(section, 'Data')) {
    const data = readData(block, types);
    if (defined.has(name.toLowerCase()))
      block.complain(`there is a Data block "${decodeText(name)}" already, so this one is ignored`);
    else defined.set(name.toLowerCase(), data);
  }
  return [...namedBlocks(section, 'Host')].map(([name, block]) => readHost(block, name, defined, intervalSec));
}

/** Host blocks of one name share a column, where one that answers must not hide one that does not. */
function joinReports(reports: Iterable<Report>): Report {
  const sorted = [...reports].sort((a, b) => RANKS[b.severity] - RANKS[a.severity]);
  return { severity: sorted[0]?.severity ?? 'OKAY', text: sorted.map(({ text }) => text).join('\n') };
}

function startPolling(hosts: readonly Host[], bus: Bus): Running {
  const poller = new Poller(bus);
  const reportsByName = new Map<Bytes, Map<Host, Report>>();
  const counts = { polls: 0, failed: 0, late: 0 };
  let isClosed = false;

  async function pollAndShow(host: Host): Promise<void> {
    const startMs = performance.now();
    const report = await poller.poll(host);
    if (isClosed) return;
    counts.polls++;
    if (report.severity === 'FAILURE') counts.failed++;
    if (performance.now() - startMs > host.intervalSec * 1000) counts.late++;
    const reports = reportsByName.get(host.name) ?? new Map<Host, Report>();
    reportsByName.set(host.name, reports.set(host, report));
    const { severity, text } = joinReports(reports.values());
    bus.showCondition(host.name, 'snmp', severity, encodeText(text), 2 * host.intervalSec + longestPollSec(host));
  }

  const stops = hosts.map((host, position) =>
    repeat(planTurn(position, hosts.length, host.intervalSec * 1000), () => pollAndShow(host)),
  );
  return {
    figures: () => ({
      'SNMP polls': counts.polls,
      'SNMP polls that failed': counts.failed,
      'SNMP polls that overran': counts.late,
      'SNMP sockets': poller.sockets.count,
    }),
    close() {
      isClosed = true;
      for (const stop of stops) stop();
      poller.close();
    },
  };
}

const readPlugin: PluginReader = (section, globals) => {
  const hosts = readHosts(section, globals);
  return (bus) => startPolling(hosts, bus);
};

export default readPlugin;
