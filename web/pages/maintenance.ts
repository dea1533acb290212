import { decodeText } from '../../lib/protocol/bytes.js';
import { parseDurationSec } from '../../lib/protocol/duration.js';
import { actionsView } from '../actions/form.js';
import { fetchSchedule } from '../actions/orders.js';
import { targetText } from '../actions/targets.js';
import type { PageView } from '../frame.js';
import type { Visit } from '../http/route.js';
import { HOST_PATTERNS, hostsByPatterns } from '../http/subjects.js';
import { secureUrl } from '../links.js';
import { fetchStatuses } from '../model/statuses.js';
import { plainText } from '../status-text.js';
import { paged } from '../views/paging.js';
import { personIn, problemView } from '../views/problem.js';
import { localTime, span } from '../words.js';

const PAGE_SIZE = 500;

/** What is disabled or is going to be, and the form for many hosts at once. */
export async function maintenancePage(visit: Visit): Promise<PageView> {
  const { services, viewer, query, nowSec, url } = visit;
  const hosts = await hostsByPatterns(visit);
  const keys = new Set(hosts.map(({ name }) => name.toLowerCase()));
  const isFiltered = Object.keys(HOST_PATTERNS).some((name) => query.get(name));
  const isShown = ({ host, column }: { host: string; column: string }): boolean =>
    viewer.maySee(host, column) && (!isFiltered || keys.has(host.toLowerCase()));
  const [disabled, schedule] = await Promise.all([
    fetchStatuses('disabletime!=0'),
    fetchSchedule(),
    services.live.ensure(),
  ]);
  const columns = new Set(
    [...keys].flatMap((key) => services.live.board.get(key)?.cells.map(({ column }) => column) ?? []),
  );
  const { shown, pager } = paged(disabled.filter(isShown), PAGE_SIZE, query, url);
  return {
    template: 'maintenance',
    title: 'Disable and enable',
    path: secureUrl('enadis.sh'),
    fields: Object.entries(HOST_PATTERNS).map(([name, label]) => ({ name, label, value: query.get(name) })),
    hostNames: hosts.map(({ name }) => decodeText(name)),
    columns: [...columns].sort().map(decodeText),
    actions: actionsView(visit, { isForMany: true, canEnable: true }),
    problems: shown.map((status) => problemView(status, nowSec)),
    pager,
    schedule: schedule.filter(isShown).map((each) => ({
      id: each.id,
      subject: targetText(each),
      start: localTime(each.startSec),
      length: each.minutes === '-1' ? 'until OK' : span(parseDurationSec(each.minutes), 2),
      who: personIn(decodeText(each.who ?? '')),
      note: plainText(each.note),
    })),
  };
}
