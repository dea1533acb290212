// acknowledge.sh and enadis.sh, with the fields that scripts post to them.
import { parseDurationSec, UNTIL_OK } from '../../lib/protocol/duration.js';
import { invalid, Refusal } from '../http/refusal.js';
import { type Answer, localPath, type Visit } from '../http/route.js';
import { cgiUrl, secureUrl, statusUrl, webRoot } from '../links.js';
import { fetchStatuses } from '../model/statuses.js';
import { TROUBLE_COLORS } from '../model/trouble.js';
import { maintenancePage } from '../pages/maintenance.js';
import { crossed, minutesUntil, outcomeWords } from './form.js';
import { acknowledge, cancel, disable, enable } from './orders.js';
import { targetText } from './targets.js';

const PERIOD_MINUTES = { hour: 60, day: 1440 };
const TIME_PARTS = ['year', 'month', 'day', 'hour', 'minute'];

function referringPath({ request }: Visit): string | undefined {
  const referrer = URL.parse(request.headers.referer ?? '');
  return referrer?.host === request.host ? localPath(referrer.pathname + referrer.search) : undefined;
}

const told = (title: string, message: string): Answer => ({
  template: 'refusal',
  title,
  message,
  home: `${webRoot()}/`,
});

/** The ends of the names of the fields that were sent off: `_1` for NUMBER_1, and none for NUMBER. */
function chosenRows({ query }: Visit): string[] {
  const rows = query.names().flatMap(
    (name) =>
      /^number(_\d+)?$/
        .exec(name)
        ?.slice(1)
        .map((end: string | undefined) => end ?? '') ?? [],
  );
  const button = query.get('Send_all') === undefined ? 'Send' : 'CHECKED';
  return rows.filter((row) => row === '' || query.get(button + row) !== undefined);
}

export async function oldAcknowledge(visit: Visit): Promise<Answer> {
  const { query, request, viewer } = visit;
  const rows = chosenRows(visit);
  if (rows.length === 0 && request.method !== 'POST') return { redirect: cgiUrl('problems') };
  if (rows.length === 0) throw invalid('An ack needs NUMBER_1, DELAY_1, MESSAGE_1 and Send_1.');
  const alerts = await fetchStatuses(`color=${TROUBLE_COLORS.join()}`);
  const acks = rows.map((row) => {
    const field = (name: string): string => query.get(`${name}${row}`) || (query.get(`${name}_all`) ?? '');
    const forAll = (name: string): string =>
      (query.get('Send_all') === undefined ? '' : (query.get(`${name}_all`) ?? '')) || field(name);
    const number = field('NUMBER').trim();
    const status = alerts.find(
      ({ cookie, host, column }) => cookie === number.replace(/^-/, '') && viewer.maySee(host, column),
    );
    if (!status) throw new Refusal(404, 'No such alert', `No alert has the number "${number}". It may have recovered.`);
    const scale = Object.entries(PERIOD_MINUTES).find(([unit]) => forAll('PERIOD').startsWith(unit))?.[1] ?? 1;
    const target = { host: status.host, column: number.startsWith('-') ? '*' : status.column };
    return {
      status,
      target,
      minutes: (parseDurationSec(forAll('DELAY').trim()) / 60) * scale,
      note: forAll('MESSAGE'),
    };
  });
  // Any link can make a browser GET, one in a status text too. So only a script that names the form as its referrer acts.
  const isScript =
    viewer.proof !== 'session' &&
    request.method === 'GET' &&
    referringPath(visit)?.startsWith(visit.url.replace(/\?.*/s, ''));
  const [first] = acks;
  if (request.method !== 'POST' && !isScript && first)
    return { redirect: statusUrl(first.status.host, first.status.column) };
  const words: string[] = [];
  for (const { target, minutes, note } of acks)
    words.push(outcomeWords('Acknowledged', await acknowledge(visit, [target], minutes, note)));
  return told('Acknowledged', words.join(' '));
}

export async function oldMaintenance(visit: Visit): Promise<Answer> {
  const { query, nowSec } = visit;
  const go = query.get('go')?.toLowerCase() ?? '';
  if (go === 'apply filters') return maintenancePage(visit);
  if (!['enable', 'cancel', 'disable now', 'schedule disable'].includes(go)) {
    throw invalid('go takes "Disable now", "Schedule disable", "Enable", "Cancel" or "Apply filters".');
  }
  const targets = crossed(query.all('hostname'), query.all(go === 'enable' ? 'enabletest' : 'disabletest'));
  if (query.get('preview') === 'on')
    return told('Nothing was done', `"${go}" would apply to ${targets.map(targetText).join(', ') || 'no test'}.`);
  let flash: string;
  if (go === 'enable') flash = outcomeWords('Enabled', await enable(visit, targets));
  else if (go === 'cancel')
    flash = outcomeWords('Cancelled the disable of', await cancel(visit, query.all('canceljob').map(Number)));
  else {
    const startSec = go === 'schedule disable' ? (query.timeInParts(TIME_PARTS) ?? 0) : undefined;
    const endSec =
      query.get('go2')?.toLowerCase() === 'disable until'
        ? query.timeInParts(TIME_PARTS.map((part) => `end${part}`))
        : undefined;
    const duration = query.number('duration') ?? 0;
    const isUntilOk = query.get('untilok') === 'on' || duration === UNTIL_OK;
    const length =
      endSec === undefined ? duration * (query.number('scale') ?? 1) : minutesUntil(endSec, startSec ?? nowSec);
    const outcome = await disable(visit, targets, isUntilOk ? UNTIL_OK : length, query.get('cause') ?? '', startSec);
    flash = outcomeWords(startSec === undefined ? 'Disabled' : 'Scheduled a disable of', outcome);
  }
  return { flash, redirect: referringPath(visit) ?? secureUrl('enadis.sh') };
}
