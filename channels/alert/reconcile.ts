// Messages can be lost, as when the daemon is killed. Its board has the truth, so the open alerts are held against that.
import { askBoard } from '../../lib/protocol/board.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { parseColor } from '../../lib/protocol/colors.js';
import { statusKey, SUMMARY_HOST } from '../../lib/protocol/names.js';
import { statusText } from '../transport/orders.js';
import type { Alert, Report } from './alert.js';
import type { AlertSite } from './rules/site.js';

const FIELDS = 'hostname,testname,ip,color,lastchange,cookie,XMH_CLASS,groups,msg,modifiers,flapinfo,acktime';

interface Differences {
  readonly reports: Report[];
  readonly gone: Pick<Report, 'host' | 'column'>[];
}

function reportIn(row: readonly Bytes[]): Report[] {
  const [
    host = '',
    column = '',
    ip = '',
    word = '',
    changed,
    cookie,
    className = '',
    groups = '',
    message = '',
    modifiers = '',
    flap = '',
    ackEnd,
  ] = row;
  const color = parseColor(word);
  const marks = { isFlapping: flap.startsWith('1'), ackEndSec: Number(ackEnd) || 0 };
  const text = statusText(message);
  return color
    ? [
        {
          host,
          column,
          ip,
          color,
          changedSec: Number(changed),
          cookie: Number(cookie) || 0,
          className,
          groups,
          text,
          modifiers,
          marks,
        },
      ]
    : [];
}

async function reportsOf(host: Bytes): Promise<Report[]> {
  return (await askBoard(`host=^${host.replace(/[^\w\x80-\xff]/g, '\\$&')}$`, FIELDS)).flatMap(reportIn);
}

/** `alerts` may change meanwhile. The caller must pass over what it has heard of since it asked. */
export async function differences(alerts: ReadonlyMap<Bytes, Alert>, site: AlertSite): Promise<Differences> {
  const rows = await askBoard(`color=${[...site.alertColors].join(',')}`, 'hostname,testname,color,acktime');
  const inTrouble = new Map(
    rows.map(([host = '', column = '', color, ackEnd]) => [
      statusKey({ host, column }),
      { host, column, color, ackEnd },
    ]),
  );
  const suspects = [
    ...[...inTrouble].flatMap(([key, status]) => {
      const alert = alerts.get(key);
      const hasMissedAck = Number(status.ackEnd) > (alert?.ackEndSec ?? 0);
      return !alert || alert.isPaused || alert.report.color !== status.color || hasMissedAck ? status : [];
    }),
    ...[...alerts].flatMap(([key, { report }]) => (inTrouble.has(key) ? [] : report)),
  ].filter(({ host }) => host !== SUMMARY_HOST);

  const found: Differences = { reports: [], gone: [] };
  let mayAsk = rows.length > 0;
  const boards = new Map<Bytes, Report[]>();
  for (const status of suspects) {
    const board = boards.get(status.host) ?? (await reportsOf(status.host));
    boards.set(status.host, board);
    const report = board.find((each) => statusKey(each) === statusKey(status));
    if (report) found.reports.push(report);
    // A sender that may not ask gets an empty answer too, which must not end every alert.
    else if (
      board.length ||
      (!site.host(status.host) && (mayAsk ||= (await askBoard('test=^(info|xymond)$', 'hostname')).length > 0))
    )
      found.gone.push(status);
  }
  return found;
}
