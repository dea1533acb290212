// Sending statuses. The daemon has no error replies, so each is read back.
import { sendInCombos } from '../../lib/protocol/combo-sender.js';
import { statusKey, withDots } from '../../lib/protocol/names.js';
import { recordDeeds } from '../actions/deeds.js';
import { targetText } from '../actions/targets.js';
import Type, { type Static } from 'typebox';
import { type Bytes, encodeText, trimBlanks } from '../../lib/protocol/bytes.js';
import { ORIGIN_MARK } from '../../lib/protocol/origin.js';
import { onceSettled } from '../actions/settled.js';
import { forbidden, invalid, Refusal } from '../http/refusal.js';
import type { Visit } from '../http/route.js';
import { standingColumns } from '../model/cells.js';
import { fetchStatus, fetchStatusesOf, type FullStatus } from '../model/statuses.js';
import { endpoint } from './endpoint.js';
import { Color, Exact, HostName, NAMES, Nullable } from './schemas.js';
import { namesOf, noSuchHost } from './selection.js';
import { isDisabled } from './status.js';

/** Lines that a daemon or a proxy would take for the sender, or for the next status of a batch. */
const ACTIVE_LINE = new RegExp(`(?<=\n)(?=${ORIGIN_MARK.slice(1)})|(?<=\n\n)(?=status)`, 'g');
/** How far the daemon's clock may be behind ours. */
const CLOCK_SLACK_SEC = 60;

const Report = Exact(
  {
    host: HostName,
    column: Type.String({ pattern: '^[\\w:\\\\/-]+$', maxLength: 255 }),
    color: Type.Enum(['green', 'yellow', 'red', 'clear', 'blue'], { type: 'string' }),
    text: Type.Optional(Type.String({ maxLength: 256 * 1024, description: 'Its first line is the headline' })),
    lifetimeMinutes: Type.Optional(
      Type.Integer({ minimum: 1, maximum: 10 * 366 * 1440, description: 'Until it turns purple without a report' }),
    ),
    groups: Type.Optional(
      Type.Array(Type.String({ pattern: '^[\\w.-]+$', maxLength: 64 }), {
        maxItems: 32,
        description: 'For the GROUP rules of alerts.cfg',
      }),
    ),
  },
  'Report',
);
const Receipt = Exact(
  {
    ...NAMES,
    color: Color,
    heldBy: Nullable(
      Type.Enum(['disable', 'override', 'flapping', 'delay'], {
        type: 'string',
        description: 'Why the colour on the board is not the one sent',
      }),
    ),
  },
  'Receipt',
);

interface Draft {
  readonly host: Bytes;
  readonly column: Bytes;
  readonly color: Static<typeof Color>;
  /** From its colour word on. */
  readonly text: Bytes;
  readonly message: Bytes;
}

function draftOf({ services, viewer, address }: Visit, report: Static<typeof Report>): Draft {
  const { column, color, lifetimeMinutes, groups = [] } = report;
  const written = withDots(encodeText(report.host));
  const label = targetText({ host: written, column });
  if (!viewer.maySee(written, column)) throw forbidden(`Your groups do not give you ${label}. Nothing was sent.`);
  const host = services.hosts().hosts.get(written.toLowerCase())?.name;
  if (host === undefined) throw noSuchHost(written);
  if (standingColumns().includes(column.toLowerCase())) throw invalid(`The column ${column} is the server's own.`);
  if (report.text?.includes('\0')) throw invalid(`The text of ${label} has a NUL character, which would end it.`);
  const text = `${color} ${encodeText(report.text ?? '').replace(ACTIVE_LINE, ' ')}`;
  const verb = `status${lifetimeMinutes ? `+${lifetimeMinutes}` : ''}${groups.length ? `/group:${groups.join(',')}` : ''}`;
  return { host, column, color, text, message: `${verb} ${host}.${column} ${text}${ORIGIN_MARK}${address}\n` };
}

function heldBy(status: FullStatus, { color }: Draft): Static<typeof Receipt>['heldBy'] {
  if (status.color === color) return null;
  if (isDisabled(status)) return 'disable';
  if (status.modifiers) return 'override';
  return status.isFlapping ? 'flapping' : 'delay';
}

async function lookFor(
  drafts: readonly Draft[],
  nowSec: number,
): Promise<{ receipts: Static<typeof Receipt>[]; lost: Draft[] }> {
  const receipts: Static<typeof Receipt>[] = [];
  const lost: Draft[] = [];
  for (const draft of drafts) {
    const status = await fetchStatus(draft.host, draft.column);
    // The colour proves nothing: a delay, a disable or flapping can hold it.
    if (status && status.loggedSec >= nowSec - CLOCK_SLACK_SEC && trimBlanks(status.text) === trimBlanks(draft.text)) {
      receipts.push({ ...namesOf(status), color: status.color, heldBy: heldBy(status, draft) });
    } else lost.push(draft);
  }
  return { receipts, lost };
}

async function deliver(visit: Visit, drafts: readonly Draft[]): Promise<Static<typeof Receipt>[]> {
  const { services, viewer, nowSec } = visit;
  const before = await fetchStatusesOf([...new Set(drafts.map(({ host }) => host))]);
  const colors = new Map(before.map((status) => [statusKey(status), status.color]));
  // Any group could be the name of a column, if its members might make one.
  const unknown = drafts.find((draft) => !viewer.maySee(draft.host) && !colors.has(statusKey(draft)));
  if (unknown) throw forbidden(`Your groups do not let you add ${targetText(unknown)}. Nothing was sent.`);
  await sendInCombos(
    drafts.map(({ message }) => message),
    0,
  );
  const { receipts, lost } = await onceSettled(
    () => lookFor(drafts, nowSec),
    (found) => found.lost.length === 0,
  );
  services.live.touch(drafts.map(({ host }) => host));
  const changes = drafts.filter((draft) => !lost.includes(draft) && colors.get(statusKey(draft)) !== draft.color);
  for (const draft of changes) recordDeeds(visit, `reported ${draft.color} for`, [targetText(draft)]);
  if (lost.length === 0) return receipts;
  throw new Refusal(
    502,
    'The daemon did not take it',
    `The daemon took ${receipts.length} of ${drafts.length}, and does not show ${lost.map(targetText).join(', ')}. ` +
      "Is the web server's address among its --status-senders? Its log says more.",
  );
}

const underWay = new Map<Bytes, Promise<unknown>>();

/** Nothing is sent unless all are in order. */
async function send(visit: Visit, reports: readonly Static<typeof Report>[]): Promise<Static<typeof Receipt>[]> {
  const drafts = reports.map((report) => draftOf(visit, report));
  const byKey = new Map(drafts.map((draft) => [statusKey(draft), draft]));
  const repeated = drafts.find((draft) => byKey.get(statusKey(draft)) !== draft);
  if (repeated) throw invalid(`The batch has ${targetText(repeated)} twice.`);
  const keys = [...byKey.keys()];
  // Requests for one status take turns, or each could read back the other's text.
  const turn = Promise.allSettled(keys.flatMap((key) => underWay.get(key) ?? [])).then(() => deliver(visit, drafts));
  for (const key of keys) underWay.set(key, turn);
  try {
    return await turn;
  } finally {
    for (const key of keys) if (underWay.get(key) === turn) underWay.delete(key);
  }
}

export const postStatus = endpoint({
  operationId: 'sendStatus',
  summary: 'Sends one status',
  body: Report,
  result: Receipt,
  run: async (visit, { body }) => (await send(visit, [body]))[0] as Static<typeof Receipt>,
});

export const postStatuses = endpoint({
  operationId: 'sendStatuses',
  summary: 'Sends a batch of statuses',
  description: 'If one is refused with a 4xx code, none is sent.',
  body: Exact({ statuses: Type.Array(Report, { minItems: 1, maxItems: 1000 }) }),
  result: Exact({ statuses: Type.Array(Receipt) }),
  run: async (visit, { body }) => ({ statuses: await send(visit, body.statuses) }),
});
