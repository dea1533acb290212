import { setting } from '../../lib/config/settings.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import { worstColor } from '../../lib/protocol/colors.js';
import { SUMMARY_HOST } from '../../lib/protocol/names.js';
import { actionsView, listActions } from '../actions/form.js';
import { fetchSchedule } from '../actions/orders.js';
import { criticalPanel } from '../critical/status-panel.js';
import type { PageView } from '../frame.js';
import { cgiUrl, historyUrl } from '../links.js';
import { compactColumns } from '../model/compact.js';
import { fetchStatus, fetchStatusesOf, type FullStatus, type Status } from '../model/statuses.js';
import type { Answer, Visit } from '../http/route.js';
import { notFound, type Subject, subjectNamed, subjectOf } from '../http/subjects.js';
import { safeHtml, statusParts } from '../status-text.js';
import { statusGraphs, trendsGraphs } from '../views/graphs.js';
import { historyBar } from '../views/history-bar.js';
import { byColumn, hostFrame } from '../views/host-frame.js';
import { handlingOf, problemView } from '../views/problem.js';
import { localTime, span } from '../words.js';
import { clientData } from './client-data.js';
import { infoPage } from './info.js';

const BAR_SEC = 86_400;

function dayBar({ services, nowSec }: Visit, { host, column }: Status): object | undefined {
  // To the minute, so that an open page is not redrawn for nothing.
  const toSec = Math.ceil((nowSec + 1) / 60) * 60;
  const changes = services.ifRecorded(({ events }) =>
    events.changes(host, column, (toSec - BAR_SEC) * 1000, toSec * 1000),
  );
  return changes?.length ? historyBar(changes, toSec - BAR_SEC, toSec) : undefined;
}

async function noticesOf(status: FullStatus, nowSec: number): Promise<object[]> {
  const { host, column, color, modifiers, isFlapping, disableEndSec, disableText } = status;
  const handlings = [
    handlingOf(status, nowSec),
    status.ackEndSec > nowSec && handlingOf({ ...status, ackEndSec: 0 }, nowSec),
  ];
  const scheduled = (await fetchSchedule()).filter(
    (each) =>
      each.host.toLowerCase() === host.toLowerCase() && ['*', column.toLowerCase()].includes(each.column.toLowerCase()),
  );
  const notices = [
    ...handlings.map(
      (each) => each && { label: `${each.label}${each.who ? ` by ${each.who}` : ''} ${each.until}`, text: each.note },
    ),
    ...scheduled.map(({ startSec, note }) => ({
      label: `To be disabled at ${localTime(startSec)}`,
      text: decodeText(note),
    })),
    color === 'blue' &&
      !disableEndSec &&
      !disableText && { label: 'Enabled', text: 'It stays blue until its next report.' },
    isFlapping && { label: 'Flapping', text: 'It changes too often, so it is held at its worst colour.' },
    modifiers !== '' && { label: 'Overridden', html: safeHtml(modifiers.trimEnd()) },
    color === 'purple' && { label: 'No recent report', text: 'The text below is the last that came.' },
  ];
  return notices.flatMap((each) => each || []);
}

async function reportPage(
  visit: Visit,
  subject: Subject,
  status: FullStatus,
  siblings: readonly Status[],
): Promise<PageView> {
  const { viewer, nowSec } = visit;
  const { host, column, changedSec, disableEndSec } = status;
  const remoteUrl = host === SUMMARY_HOST && /^\w+ +(https?:\/\/[!-~]+)/.exec(status.text)?.[1];
  const hasClientData = status.hasClientData && viewer.maySee(host, setting('CLIENTCOLUMN'));
  return {
    ...hostFrame(visit, { ...subject, name: host, column }, siblings),
    ...statusParts(status.text),
    template: 'status',
    color: status.color,
    isAcked: status.ackEndSec > nowSec,
    age: span(nowSec - changedSec, 2),
    target: decodeText(`${host}|${column}`),
    actions:
      host !== SUMMARY_HOST &&
      actionsView(visit, {
        canAck: Number(status.cookie) > 0,
        canDisable: true,
        canEnable: disableEndSec !== 0,
        offersWholeHost: viewer.maySee(host),
      }),
    notices: await noticesOf(status, nowSec),
    critical: criticalPanel(visit, status),
    bar: dayBar(visit, status),
    historyUrl: historyUrl(host, column),
    // The times of a reverse test are not stored.
    graphs: status.flags.includes('R') ? undefined : await statusGraphs(visit, host, column, status.text),
    facts: [
      { label: 'Unchanged since', value: localTime(changedSec) },
      // For a purple status, these are the times of the daemon's own look at it.
      ...(status.color === 'purple'
        ? []
        : [
            { label: 'Last report', value: `${span(nowSec - status.loggedSec)} ago, from ${status.sender}` },
            { label: 'Valid until', value: disableEndSec < 0 ? 'it is OK again' : localTime(status.validSec) },
          ]),
      ...(hasClientData
        ? [{ label: 'Client data', value: 'The raw report', url: cgiUrl('svcstatus.sh', { CLIENT: decodeText(host) }) }]
        : []),
      ...(remoteUrl ? [{ label: 'That server', value: remoteUrl, url: remoteUrl }] : []),
    ],
  };
}

/** The members of a column that a COMPACT tag makes. */
function compactPage(visit: Visit, subject: Subject, names: readonly Bytes[], siblings: readonly Status[]): PageView {
  const members = byColumn(siblings).filter(
    ({ host, column }) => names.includes(column.toLowerCase()) && visit.viewer.maySee(host, column),
  );
  if (members.length === 0) throw notFound(subject);
  return {
    ...hostFrame(visit, subject, siblings),
    template: 'host',
    color: members.map(({ color }) => color).reduce(worstColor),
    problems: members.map((status) => problemView(status, visit.nowSec)),
    actions: listActions(visit, members),
  };
}

export async function statusPage(visit: Visit): Promise<Answer> {
  const { services, query } = visit;
  const client = query.bytes('CLIENT');
  const subject = client === undefined ? subjectOf(visit) : subjectNamed(visit, client, setting('CLIENTCOLUMN'));
  const { name, host, column } = subject;
  if (services.copy !== undefined) return { redirect: historyUrl(name, column) };
  if (column === setting('CLIENTCOLUMN')) return clientData(visit, subject);
  const [status, siblings] = await Promise.all([fetchStatus(name, column), fetchStatusesOf([name])]);
  if (host && column === setting('INFOCOLUMN')) return infoPage(visit, subject, host, siblings);
  if (host && column === setting('TRENDSCOLUMN')) {
    const graphs = await trendsGraphs(visit, host);
    const emptyText = !graphs && 'No graphs yet. They appear when this host reports figures.';
    return { ...hostFrame(visit, subject, siblings), template: 'host', graphs, emptyText };
  }
  const members = compactColumns(host?.items.COMPACT).get(column);
  if (members && !(status && members.includes(column.toLowerCase())))
    return compactPage(visit, subject, members, siblings);
  if (!status) throw notFound(subject);
  return reportPage(visit, subject, status, siblings);
}
