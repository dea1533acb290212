// reportlog.sh
import type { Host } from '../../lib/hosts/model.js';
import { parseDowntime } from '../../lib/hosts/periods.js';
import { decodeText } from '../../lib/protocol/bytes.js';
import type { PageView } from '../frame.js';
import type { Query } from '../http/query.js';
import { invalid, Refusal } from '../http/refusal.js';
import type { Visit } from '../http/route.js';
import { notFound, subjectOf } from '../http/subjects.js';
import { historyUrl, pastStatusUrl, withChanged } from '../links.js';
import { paged } from '../views/paging.js';
import { StatusLog, STYLES } from './outages.js';
import { edgeOf, upToNow } from './period.js';
import { askedStyle, reportUrl } from './report.js';
import { logUrl, reportTrail } from './report-views.js';

const USUAL_SEC = 30 * 86_400;
const SPELLS_A_PAGE = 100;
const MOST_WINDOWS = 30;

/** The request's terms replace the host's. */
function termTags(query: Query, host: Host | undefined): Host['items'] {
  const [hours, percent] = [query.bytes('REPORTTIME'), query.number('WARNPCT')];
  const { entries, unread } = parseDowntime(hours?.slice(0, 2000) ?? '');
  if (unread.length || entries.length > MOST_WINDOWS)
    throw invalid(`REPORTTIME takes up to ${MOST_WINDOWS} windows, such as W:0900:1700,6:0900:1200.`);
  if (percent !== undefined && (percent < 0 || percent > 100)) throw invalid('WARNPCT takes a number from 0 to 100.');
  return {
    ...host?.items,
    ...(hours && { REPORTTIME: hours }),
    ...(percent !== undefined && { WARNPCT: String(percent) }),
  };
}

export function reportLog(visit: Visit): PageView {
  const { services, query, nowSec } = visit;
  const subject = subjectOf(visit);
  const { name, host, column } = subject;
  const toSec = edgeOf(query, 'END', true) ?? nowSec;
  const asked = { fromSec: edgeOf(query, 'ST', false) ?? Math.max(0, Math.min(toSec, nowSec) - USUAL_SEC), toSec };
  const [period, style, tags] = [upToNow(asked, nowSec), askedStyle(query), termTags(query, host)];
  const { events } = services.record;
  if (events.history(name, column, { limit: 1 }).length === 0) {
    throw host
      ? new Refusal(404, 'No history', decodeText(`Nothing is recorded of ${name} / ${column}.`))
      : notFound(subject);
  }
  // Not the request's own address, which is bare after a POST.
  const url = logUrl(name, column, asked, {
    STYLE: style,
    REPORTTIME: query.get('REPORTTIME'),
    WARNPCT: query.get('WARNPCT'),
  });
  const log = new StatusLog(events, name, column, period);
  const { shown, pager } = paged(log.spells(style), SPELLS_A_PAGE, query, url);
  return {
    ...log.view(tags, style, shown, ({ timeMs }) => pastStatusUrl(name, column, timeMs)),
    trail: reportTrail(host?.page ?? services.hosts().top, (page) => reportUrl(asked, page)),
    historyUrl: historyUrl(name, column),
    tabs: Object.entries(STYLES).map(([each, { label }]) => ({
      label,
      url: withChanged(url, { STYLE: each }),
      isCurrent: each === style,
    })),
    pager,
  };
}
