import { setting } from '../../../lib/config/settings.js';
import { type Bytes, encodeText } from '../../../lib/protocol/bytes.js';
import { type Color, isFailure } from '../../../lib/protocol/colors.js';
import type { PingTest } from '../plan/model.js';
import { type Findings, isPinged, type Survey } from '../survey.js';
import { type Context, fallbackNote, flagsOf, okWord, paged, softened, type Status, unresolved } from './context.js';

/** Nothing, if it was not pinged. */
export function answersPing({ plan, ip, echoes }: Findings): boolean | undefined {
  if (!isPinged(plan) || (ip && echoes.length === 0)) return undefined;
  return echoes.length > 0 && echoes[plan.ping?.needsAll ? 'every' : 'some'](({ isAlive }) => isAlive);
}

export function failsPing(findings: Findings): boolean {
  const { isReversed, isDialup } = findings.plan.ping ?? {};
  return !isDialup && isReversed !== undefined && answersPing(findings) === isReversed;
}

function causeOf({ isReversed }: PingTest, { echoes }: Findings): string {
  const alive = echoes.filter(({ isAlive }) => isAlive).length;
  if (isReversed) return 'Host does respond to ping';
  if (alive) return `Host responds to ping on ${alive} of ${echoes.length} IP's`;
  return `Host does not respond to ping${echoes.length > 1 ? ` on any of ${echoes.length} IP's` : ''}`;
}

export function connStatus(ping: PingTest, { hosts, pingFaults }: Survey, context: Context): Status {
  const { findings, options, failures, nowSec, date } = context;
  const [column, name, answers] = [options.pingColumn, findings.plan.host.name, answersPing(findings)];
  const flags = flagsOf(findings.echoes[0]?.isAlive === true, { ...ping, neverClears: true }, context);
  const streak = failsPing(findings) ? failures.add('ping', name) : undefined;
  const status = (color: Color, headline: Bytes, state: Bytes): Status => {
    const since = streak
      ? `System unreachable for ${streak.count} poll periods (${nowSec - streak.sinceSec} seconds)\n\n`
      : '';
    const lines = findings.echoes.map(({ isAlive, line }) => `&${isAlive ? 'green' : 'red'} ${line}\n`).join('');
    const details = `${since}${lines}${findings.trace ?? ''}${fallbackNote(context)}`;
    return {
      column,
      color,
      flags,
      text: `${date} ${column} ${okWord(color)} ${headline}\n\nService ${column} on ${name} is ${state}\n\n\n${details}`,
    };
  };
  const failedColor = paged(softened('red', column, (streak?.count ?? 1) - 1, context), column, context);
  if (ping.isOff) return status('clear', ': Disabled', 'OK\nPing check disabled (noping)');
  if (!findings.ip) return unresolved(column, ping.isDialup ? 'clear' : failedColor, flags, context);
  if (answers === undefined) {
    return status(
      'clear',
      ': System failure of the ping test',
      `not tested\nInstall fping, or name a ping program in FPING.\n${encodeText(pingFaults.join('\n'))}`,
    );
  }
  if (answers !== ping.isReversed) return status('green', '', `OK (${answers ? 'up' : 'down'})`);
  if (ping.isDialup && !ping.isReversed) return status('clear', ': Disabled (dialup host)', 'OK\nDialup host');

  const notOk = encodeText(setting('NETFAILTEXT'));
  const router = ping.routers
    .map((each) => hosts.get(each.toLowerCase()))
    .find((each) => each && answersPing(each) === false);
  if (router && !ping.isReversed) {
    const { name: routerName, items, ip } = router.plan.host;
    const kind = items.DESCRIPTION?.split(':')[0] || encodeText(setting('XYMONROUTERTEXT'));
    const reason = `The ${kind} ${routerName} (IP:${router.ip ?? ip}) is not reachable, causing this host to be unreachable.`;
    return status('yellow', `: Intermediate ${kind} down`, `${notOk}.\n${reason}`);
  }
  return status(failedColor, '', `${isFailure(failedColor) ? `${notOk} : ` : 'OK\n'}${causeOf(ping, findings)}`);
}
