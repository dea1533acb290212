import { decodeText } from '../../lib/protocol/bytes.js';
import { isTrouble } from '../../lib/protocol/colors.js';
import type { Visit } from '../http/route.js';
import { cgiUrl } from '../links.js';
import type { FullStatus } from '../model/statuses.js';
import { safeHtml } from '../status-text.js';
import { ackForm, ackWords, parseAcks } from './acks.js';
import { criticalConfig } from './config.js';
import { dutyOf, entriesFor, isInForce } from './duty.js';
import { scheduleWords } from './schedule-words.js';

/** The view of `parts/critical-panel`, for a status that is critical, has critical acks, or is linked to as critical. */
export function criticalPanel(visit: Visit, status: FullStatus): object | undefined {
  const { services, query, nowSec } = visit;
  const config = criticalConfig();
  const entries = entriesFor(config, status.host, status.column);
  const entry = entries.find((each) => isInForce(each, nowSec)) ?? entries[0];
  const duty = entry?.priority ? entry : dutyOf(config, services.hosts(), status, nowSec);
  const acks = parseAcks(status.criticalAcks).map(ackWords);
  // Anyone can make a link, so what it says gives way to the file, and is never markup.
  const linked = { priority: query.number('NKPRIO'), group: query.get('NKTTGROUP'), text: query.get('NKTTEXTRA') };
  if (!duty && acks.length === 0 && !Object.values(linked).some(Boolean)) return undefined;
  return {
    ...(duty ? { priority: duty.priority, group: decodeText(duty.group), html: safeHtml(duty.instructions) } : linked),
    offDuty: entry && !isInForce(entry, nowSec) && scheduleWords(entry),
    acks,
    viewUrl: cgiUrl('criticalview.sh'),
    form: isTrouble(status.color) && ackForm(visit, false),
  };
}
