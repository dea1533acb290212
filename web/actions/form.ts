// The form behind the buttons of the status page and the lists.
import { encodeText } from '../../lib/protocol/bytes.js';
import { UNTIL_OK } from '../../lib/protocol/duration.js';
import { loginUrl } from '../http/answers.js';
import { invalid } from '../http/refusal.js';
import { type Answer, localPath, type Visit } from '../http/route.js';
import { webRoot } from '../links.js';
import type { Status } from '../model/statuses.js';
import { counted, span } from '../words.js';
import type { Outcome } from './carry-out.js';
import { acknowledge, cancel, disable, enable } from './orders.js';
import { type Target, targetText } from './targets.js';

const USUAL_MINUTES = 60;
const CHOICES = [15, 30, 60, 120, 240, 480, 1440, 4320, 10_080, 43_200].map((minutes) => ({
  minutes,
  label: span(minutes * 60),
  isUsual: minutes === USUAL_MINUTES,
}));

interface Offers {
  readonly canAck?: boolean;
  readonly canDisable?: boolean;
  readonly canEnable?: boolean;
  /** The buttons work on the rows that are ticked. */
  readonly isForMany?: boolean;
  readonly offersWholeHost?: boolean;
}

/** The view of `parts/actions`. It names nobody, since viewers share pages. */
export function actionsView({ viewer, url, services }: Visit, offers: Offers): object | undefined {
  if (services.copy !== undefined) return undefined;
  return { ...offers, back: url, choices: CHOICES, loginUrl: viewer.name === undefined && loginUrl(url) };
}

/** For a list whose rows can be ticked. */
export function listActions(visit: Visit, statuses: readonly Status[]): object | undefined {
  const canAck = statuses.some(({ cookie }) => Number(cookie) > 0);
  const canEnable = statuses.some(({ disableEndSec }) => disableEndSec !== 0);
  return actionsView(visit, { isForMany: true, canAck, canDisable: true, canEnable });
}

export function outcomeWords(verb: string, { done, skipped }: Outcome): string {
  const what = done.length === 1 && done[0] ? targetText(done[0]) : counted(done.length, 'status', 'statuses');
  return `${verb} ${what}.${skipped.length ? ` ${skipped.length} did not exist or had no need of it.` : ''}`;
}

/** Every host with every column. */
export function crossed(hosts: readonly string[], columns: readonly string[]): Target[] {
  if (hosts.length * columns.length > 1e6) throw invalid('Too much is selected.');
  return hosts.flatMap((host) =>
    columns.map((column) => ({ host: encodeText(host), column: column === 'ALL' ? '*' : encodeText(column) })),
  );
}

export function minutesUntil(endSec: number, startSec: number): number {
  if (endSec <= startSec) throw invalid('A disable must end after it starts.');
  return Math.ceil((endSec - startSec) / 60);
}

async function perform(visit: Visit): Promise<string> {
  const { query, nowSec } = visit;
  const targets = [
    ...query.all('target').map((target) => {
      const [host = '', column = ''] = encodeText(target).split('|');
      return { host, column };
    }),
    ...crossed(query.all('hostname'), query.all('disabletest')),
  ];
  switch (query.get('action')) {
    case 'ack':
      return outcomeWords(
        'Acknowledged',
        await acknowledge(visit, targets, query.number('ackminutes') ?? USUAL_MINUTES, query.get('note') ?? ''),
      );
    case 'disable': {
      const [startSec, endSec] = [query.time('start'), query.time('end')];
      const chosen = query.get('minutes') === 'ok' ? UNTIL_OK : (query.number('minutes') ?? USUAL_MINUTES);
      const minutes = endSec === undefined ? chosen : minutesUntil(endSec, startSec ?? nowSec);
      const widened = query.get('wholehost') ? targets.map(({ host }) => ({ host, column: '*' })) : targets;
      const outcome = await disable(visit, widened, minutes, query.get('reason') ?? '', startSec);
      return outcomeWords(startSec === undefined ? 'Disabled' : 'Scheduled a disable of', outcome);
    }
    case 'enable':
      return `${outcomeWords('Enabled', await enable(visit, targets))} Blue lasts until the next report.`;
    default:
      if (!query.get('canceljob')) throw invalid('action takes ack, disable or enable.');
      return outcomeWords('Cancelled the disable of', await cancel(visit, query.all('canceljob').map(Number)));
  }
}

export async function act(visit: Visit): Promise<Answer> {
  return { flash: await perform(visit), redirect: localPath(visit.query.get('back')) ?? `${webRoot()}/` };
}
