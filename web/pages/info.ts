import { withoutPasswords } from '../../lib/config/diagnostics.js';
import type { Host } from '../../lib/hosts/model.js';
import { decodeText } from '../../lib/protocol/bytes.js';
import { worstColor } from '../../lib/protocol/colors.js';
import { listActions } from '../actions/form.js';
import type { PageView } from '../frame.js';
import { cgiUrl, exactPattern, labelOf, pageUrl, urlPart } from '../links.js';
import { hostFilter } from '../model/cells.js';
import { propagatedColor } from '../model/propagation.js';
import { fetchAlerting } from '../model/recipients.js';
import type { Status } from '../model/statuses.js';
import type { Visit } from '../http/route.js';
import type { Subject } from '../http/subjects.js';
import { byColumn, hostFrame } from '../views/host-frame.js';
import { problemView } from '../views/problem.js';
import { recipientsView } from '../views/recipients.js';

/** A host's own page: what it is, how it is, and who is told. */
export async function infoPage(
  visit: Visit,
  subject: Subject,
  host: Host,
  siblings: readonly Status[],
): Promise<PageView> {
  const { services, viewer, nowSec } = visit;
  const { name, ip, items, tags, pages } = host;
  const statuses = byColumn(siblings).filter(({ column }) => viewer.maySee(name, column));
  const alerting = await fetchAlerting(hostFilter([name]), services.hosts(), services.options.recipientsOf);
  const facts = {
    Address: ip,
    Comment: items.COMMENT,
    Description: items.DESCRIPTION?.replace(':', ': '),
    System: alerting[0]?.system,
    Class: alerting[0]?.className === alerting[0]?.system ? undefined : alerting[0]?.className,
    'Reports as': items.CLIENTALIAS,
    Downtime: items.DOWNTIME,
    'Service hours': items.REPORTTIME,
    'Critical tests': items.NK,
  };
  const events = cgiUrl('eventlog.sh', { HOSTMATCH: exactPattern(name), MAXTIME: -1 });
  return {
    ...hostFrame(visit, subject, siblings),
    template: 'host',
    color: statuses
      .map((status) => propagatedColor({ ...status, isAcked: status.ackEndSec > nowSec }, items, {}))
      .reduce(worstColor, 'green'),
    facts: [
      ...Object.entries(facts).flatMap(([label, value]) => (value ? { label, value: decodeText(value) } : [])),
      ...[...new Set(pages)].map((page) => ({
        label: 'Page',
        value: labelOf(page),
        url: `${pageUrl(page)}#${urlPart(name)}`,
      })),
      { label: 'History', value: 'All its events', url: events },
    ],
    // Tags can hold passwords.
    tags: tags.map((tag) => decodeText(withoutPasswords(tag))),
    problems: statuses.map((status) => problemView(status, nowSec)),
    emptyText: statuses.length === 0 && 'This host has reported nothing yet.',
    actions: listActions(visit, statuses),
    alerting: recipientsView(alerting.filter(({ column }) => viewer.maySee(name, column))),
  };
}
