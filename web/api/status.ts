import Type, { type Static, type TObject } from 'typebox';
import { type Bytes, decodeText, encodeText } from '../../lib/protocol/bytes.js';
import { UNTIL_OK } from '../../lib/protocol/duration.js';
import { type Act, splitSignature } from '../../lib/protocol/signature.js';
import { notFound, subjectNamed } from '../http/subjects.js';
import { absoluteUrl, statusUrl } from '../links.js';
import { fetchStatus, type Status } from '../model/statuses.js';
import { plainText } from '../status-text.js';
import { endpoint } from './endpoint.js';
import { Color, ColumnName, Exact, HostName, NAMES, Nullable, Text, Time } from './schemas.js';
import { namesOf, noSuchHost } from './selection.js';
import { timeOrNull, timeText } from './times.js';

export const SIGNED = { by: Nullable(Text('Who, and from which address')), note: Type.String() };

export const STATUS = {
  ...NAMES,
  color: Color,
  reason: Text('Why it has this colour, in one line of plain text'),
  changedAt: Nullable(Time('When the colour began')),
  reportedAt: Nullable(Time('The last report')),
  validUntil: Nullable(Time('When it turns purple without a report. Null while it is disabled until OK')),
  ack: Nullable(Exact({ until: Time('Its end'), ...SIGNED })),
  disable: Nullable(
    Exact({
      until: Nullable(Time('Its end. Null for "until OK", and for the DOWNTIME of hosts.cfg')),
      untilOk: Type.Boolean(),
      ...SIGNED,
    }),
  ),
  url: Text('Its web page'),
};

export const signedView = ({ who, note }: { who: Bytes | undefined; note: Bytes }): Static<TObject<typeof SIGNED>> => ({
  by: who === undefined ? null : decodeText(who),
  note: decodeText(note),
});

export const isDisabled = ({ disableEndSec, disableText }: Status): boolean =>
  disableEndSec !== 0 || disableText !== '';

/** A text as its sender gave it, after the colour. */
export const withoutColor = (text: Bytes): string => decodeText(text.replace(/^[a-zA-Z]* ?/, ''));

export function statusView(status: Status, nowSec: number): Static<TObject<typeof STATUS>> {
  const { ackEndSec, disableEndSec } = status;
  const signature = (act: Act, text: Bytes): ReturnType<typeof signedView> => signedView(splitSignature(act, text));
  const untilOk = disableEndSec === UNTIL_OK;
  return {
    ...namesOf(status),
    color: status.color,
    reason: plainText(status.reason),
    changedAt: timeOrNull(status.changedSec),
    reportedAt: timeOrNull(status.loggedSec),
    validUntil: untilOk ? null : timeOrNull(status.validSec),
    ack: ackEndSec > nowSec ? { until: timeText(ackEndSec), ...signature('ack', status.ackText) } : null,
    disable: isDisabled(status)
      ? { until: timeOrNull(disableEndSec), untilOk, ...signature('disable', status.disableText) }
      : null,
    url: absoluteUrl(statusUrl(status.host, status.column)),
  };
}

export const getStatus = endpoint({
  operationId: 'getStatus',
  summary: 'One status, with its text',
  query: Exact({ host: HostName, column: ColumnName }),
  result: Exact(
    {
      ...STATUS,
      sender: Text('The address of the last report'),
      flapping: Type.Boolean(),
      overrides: Type.Array(Text('The cause of a `modify` that is in force')),
      text: Text('As it was sent, after the colour. Its markup is not made safe'),
    },
    'FullStatus',
  ),
  async run(visit, { query }) {
    const subject = subjectNamed(visit, encodeText(query.host), encodeText(query.column));
    const status = await fetchStatus(subject.name, subject.column);
    if (!status) throw subject.host ? notFound(subject) : noSuchHost(subject.name);
    return {
      ...statusView(status, visit.nowSec),
      sender: status.sender,
      flapping: status.isFlapping,
      overrides: decodeText(status.modifiers).split('\n').filter(Boolean),
      text: withoutColor(status.text),
    };
  },
});
