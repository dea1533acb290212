import { type Bytes, detach, firstLine, indexOfMark, words } from '../../../lib/protocol/bytes.js';
import { withDots } from '../../../lib/protocol/names.js';
import { PROXY_SECTION } from '../../../lib/protocol/origin.js';
import { clientConfiguration } from '../config/client-local.js';
import type { Daemon } from '../daemon.js';
import { MOST_PER_LIST } from '../limits.js';
import { clientLog, type HostState } from '../state/host-state.js';
import { NO_SLAB } from '../state/text-store.js';
import { recordedSender, reject, type Reply, reportingHost, type Request, splitTarget } from './request.js';

const FIELD = /^[^|]{0,255}$/;

const isOutdated = ({ clientReports }: HostState, collector: Bytes, nowSec: number): boolean =>
  clientReports.some((report) => report.collector === collector && report.receivedSec > nowSec);

export function storeClientReport(
  daemon: Daemon,
  request: Request,
  host: HostState,
  origin: { os: Bytes; className: Bytes; collector: Bytes },
  sender: string,
): undefined {
  const { text, nowSec } = request;
  if (request.late === 'passed on' && isOutdated(host, origin.collector, nowSec)) return;
  if (!FIELD.test(origin.collector)) return reject(daemon, request, 'bad-name', 'bad collector name');
  const reports = host.clientReports;
  let report = reports.find(({ collector }) => collector === origin.collector);
  if (!report && reports.length >= MOST_PER_LIST) return reject(daemon, request, 'lists', 'too many collectors');
  if (!daemon.hasRoomFor(text.length - (report?.textLength ?? 0))) {
    return reject(daemon, request, 'stored', 'the stored texts have reached their limit');
  }
  if (!report) {
    report = { collector: detach(origin.collector), receivedSec: 0, slab: NO_SLAB, textStart: 0, textLength: 0 };
    host.clientReports = [report, ...reports];
  }
  daemon.clientTexts.write(report, text);
  report.receivedSec = nowSec;
  daemon.board.markReported(host);
  host.clientSec = nowSec;
  daemon.announcer.client(host, origin, sender, text);
  if (reports.length === 0) daemon.announcer.look({ host, column: { name: 'clientlog' } }, sender);
}

function claimedSender(text: Bytes): Bytes | undefined {
  const proxy = indexOfMark(text, PROXY_SECTION);
  return proxy < 0 ? undefined : /\nClientIP:([\w.:-]{1,45})/.exec(text.slice(proxy))?.[1];
}

export function takeClientReport(daemon: Daemon, request: Request): Reply {
  const [verb = '', target = '', namedClass] = words(firstLine(request.text.slice(0, 1024)));
  const [name, os] = splitTarget(target);
  const collector = verb.slice('client/'.length);
  if (!os || !FIELD.test(os) || !FIELD.test(namedClass ?? '')) {
    return reject(daemon, request, 'malformed', 'expected "client HOST.OS [CLASS]"');
  }
  const sender = recordedSender(daemon, request, claimedSender(request.text));
  const host = reportingHost(daemon, request, name, sender);
  if (!host) return undefined;
  host.reportedOs = detach(os);
  if (!collector && namedClass && !host.isClassSettled)
    [host.reportedClass, host.isClassSettled] = [detach(namedClass), true];
  const className = host.className ?? os;
  storeClientReport(daemon, request, host, { os, className, collector }, sender);
  return clientConfiguration(
    daemon.clientLocal,
    { host: host.name, class: className, os },
    daemon.options.mergesClientLocal,
  );
}

function section(log: Bytes, name: Bytes): Bytes {
  const start = log.indexOf(`\n[${name}]`) + 1;
  if (start === 0) return '';
  const end = log.indexOf('\n[', start);
  return end < 0 ? log.slice(start) : log.slice(start, end + 1);
}

export function replyWithClientLog(daemon: Daemon, { text, nowSec }: Request): Reply {
  const [, name = '', selection = ''] = words(text);
  const host = daemon.visibleHost(withDots(name), nowSec);
  if (!host) return undefined;
  const log = clientLog(host);
  if (!selection.startsWith('section=')) return log;
  return (function* () {
    for (const wanted of selection.slice('section='.length).split(',')) yield section(log, wanted);
  })();
}
