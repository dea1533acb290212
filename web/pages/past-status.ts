import { existsSync } from 'node:fs';
import { setting } from '../../lib/config/settings.js';
import { decodeText } from '../../lib/protocol/bytes.js';
import { COLORS, parseColor } from '../../lib/protocol/colors.js';
import { cgiUrl, historyUrl, pastStatusUrl, statusUrl, trailToHost } from '../links.js';
import { localSeconds, type Query } from '../http/query.js';
import { invalid, Refusal } from '../http/refusal.js';
import type { Answer, Visit } from '../http/route.js';
import { notFound, subjectNamed, subjectOf } from '../http/subjects.js';
import { safeHtml, statusParts } from '../status-text.js';
import { localTime, span } from '../words.js';
import { clientData, savedReportPath } from './client-data.js';

/** The name of a histlog, such as `Thu_Dec_17_22:40:34_2026`, or a Unix time. */
function timeBufSec(query: Query): number {
  const text = query.get('TIMEBUF') ?? '';
  const [, month, day, hour, minute, second, year] =
    /^\w{3}_(\w{3})_+(\d\d?)_(\d\d):(\d\d):(\d\d)_(\d{4})$/.exec(text) ?? [];
  const seconds = /^\d{1,10}$/.test(text) ? Number(text) : localSeconds([year, month, day, hour, minute, second]);
  if (seconds === undefined)
    throw invalid('This page needs a time: TIMEBUF=Wed_Jan_6_12:00:00_2027, or at=2027-01-06T12:00.');
  return seconds;
}

/** A status as it was: the one that held at `at`, or the one that began in the second of TIMEBUF. */
export function pastStatusPage(visit: Visit): Answer | Promise<Answer> {
  const { services, viewer, query, nowSec } = visit;
  const client = query.bytes('CLIENT');
  if (client !== undefined)
    return clientData(visit, subjectNamed(visit, client, setting('CLIENTCOLUMN')), timeBufSec(query));
  const subject = subjectOf(visit);
  const { events } = services.record;
  const atSec = query.time('at');
  const period =
    atSec === undefined
      ? { fromMs: timeBufSec(query) * 1000, toMs: timeBufSec(query) * 1000 + 999 }
      : { toMs: Math.round(atSec * 1000) };
  const [event] = events.history(subject.name, subject.column, { limit: 1, states: COLORS, ...period });
  if (!event && !subject.host) throw notFound(subject);
  if (!event)
    throw new Refusal(
      404,
      'No such status',
      decodeText(`Nothing is recorded of ${subject.name} / ${subject.column} at that time.`),
    );
  const { host, column, timeMs, clientSec, note } = event;
  const endMs = events.changeAfter(host, column, timeMs);
  const text = events.text(event.id);
  const hasReport =
    clientSec && viewer.maySee(host, setting('CLIENTCOLUMN')) && existsSync(savedReportPath(host, clientSec));
  return {
    ...statusParts(text ?? ''),
    template: 'status',
    title: decodeText(`${host} / ${column}`),
    color: parseColor(event.state),
    past: localTime(timeMs / 1000),
    age: span(((endMs ?? nowSec * 1000) - timeMs) / 1000, 2),
    trail: trailToHost(services.hosts(), host, { at: atSec ?? timeMs / 1000 }),
    links: [
      event.oldColor && { label: '← Before', url: pastStatusUrl(host, column, timeMs - 1) },
      endMs && { label: 'After →', url: pastStatusUrl(host, column, endMs) },
      { label: 'History', url: historyUrl(host, column) },
      services.copy === undefined && { label: 'Now', url: statusUrl(host, column) },
    ].filter(Boolean),
    notices: [
      note && { label: event.state === 'blue' ? 'Disabled' : 'Overridden', html: safeHtml(note.trim()) },
      text === undefined && { label: 'No text', text: 'The text of this status was not kept.' },
    ].filter(Boolean),
    facts: [
      { label: 'From', value: localTime(timeMs / 1000) },
      { label: 'To', value: endMs ? localTime(endMs / 1000) : 'no later change is recorded' },
      { label: 'Sender', value: decodeText(event.who) },
      ...(hasReport
        ? [
            {
              label: 'Client data',
              value: 'The report of that time',
              url: cgiUrl('historylog.sh', { CLIENT: decodeText(host), TIMEBUF: clientSec }),
            },
          ]
        : []),
    ],
  };
}
