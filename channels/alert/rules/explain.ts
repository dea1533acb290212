import type { Place } from '../../../lib/config/diagnostics.js';
import { setting } from '../../../lib/config/settings.js';
import type { HostFacts } from '../../../lib/hosts/criteria.js';
import { type Bytes, encodeText } from '../../../lib/protocol/bytes.js';
import { addressed } from '../alert.js';
import type { Destination, Message } from '../message.js';
import { isSecret, nameOf } from '../methods/index.js';
import { subject } from '../wording.js';
import type { AlertRule, Filter, Recipient } from './model.js';
import { candidatesFor, judge, misfit, type Situation } from './select.js';

const placeOf = ({ file, line }: Place): Bytes => encodeText(`${file}:${line}`);
const minutes = (seconds: number): string => (seconds % 60 ? `${seconds}s` : String(seconds / 60));

function filterWords({ criteria, conditions, wantsRecovery, wantsNotices, wantsAlerts }: Filter): Bytes[] {
  const flag = (name: string, isOn: boolean | undefined): Bytes[] =>
    isOn === undefined ? [] : [isOn ? name : `NO${name}`];
  return [
    ...criteria.map(({ key, value }) => `${key}=${/[ \t#]/.test(value) ? `"${value}"` : value}`),
    ...conditions.map(({ word }) => word),
    ...[...flag('RECOVERED', wantsRecovery), ...flag('NOTICE', wantsNotices), ...flag('ALERT', wantsAlerts)],
  ];
}

function label(destination: Destination | undefined): Bytes {
  if (!destination) return 'IGNORE';
  const { method, via, address } = destination;
  return isSecret(destination)
    ? `${method} ${nameOf(destination).replace(/^\w+:/, '')}`
    : [method, via, address].filter(Boolean).join(' ');
}

function recipientWords({ destination, filter, repeatSec, stops, isForUnmatched }: Recipient): Bytes {
  const { format = '', digestSec, retries } = destination ?? {};
  const words = [
    ...[
      label(destination),
      destination && !isSecret(destination) && `FORMAT=${format}`,
      destination && `REPEAT=${minutes(repeatSec)}`,
    ],
    ...[digestSec !== undefined && `DIGEST=${minutes(digestSec)}`, retries !== undefined && `RETRIES=${retries}`],
    ...[...filterWords(filter), isForUnmatched && 'UNMATCHED', stops && destination && 'STOP'],
  ];
  return words.filter(Boolean).join(' ');
}

/** The rules as they were understood, with macros and defaults filled in. */
export function dumpRules(rules: readonly AlertRule[]): Bytes[] {
  return rules.flatMap(({ place, filter, recipients }) => [
    `${filterWords(filter).join(' ') || 'HOST=*'} # ${placeOf(place)}`,
    ...recipients.map((recipient) => `\t${recipientWords(recipient)} # ${placeOf(recipient.place)}`),
  ]);
}

/** For mail, scripts and IGNORE these are the words of Xymon's --test, which scripts look for. */
function outcome(destination: Destination | undefined, message: Message): Bytes {
  if (!destination) return 'IGNORE rule found';
  const { method, via = '', address } = addressed(destination, message);
  if (method === 'SCRIPT') return `Script alert with command '${via}' and recipient ${address}`;
  if (method !== 'MAIL') return `Alert to ${nameOf(destination)}`;
  const title = subject([message], destination, false);
  if (setting('BIGBOARD_SMTP_URL')) return `Mail alert by SMTP to ${address}`;
  return `Mail alert with command '${title === undefined ? setting('MAILC') : `${setting('MAIL')} "${title}"`} ${address}'`;
}

/** For each rule and recipient, why it is chosen or not. */
export function explain(
  rules: readonly AlertRule[],
  facts: HostFacts,
  situation: Situation,
  message: Message,
): Bytes[] {
  const verdicts = judge(candidatesFor(rules, facts), situation);
  const lines = rules.flatMap(({ place, filter, recipients }) => {
    const head = `${placeOf(place)}: ${filterWords(filter).join(' ')}`;
    const reason = misfit(filter, facts);
    if (reason) return [`${head}: no, since ${reason}`];
    return [
      `${head}: fits this status`,
      ...recipients.map((recipient) => {
        const obstacle =
          misfit(recipient.filter, facts) ?? verdicts.find((each) => each.recipient === recipient)?.obstacle;
        const verdict = obstacle ? `no, since ${obstacle}` : `yes. ${outcome(recipient.destination, message)}`;
        return `${placeOf(recipient.place)}:     ${label(recipient.destination)}: ${verdict}`;
      }),
    ];
  });
  const told = verdicts.flatMap(({ obstacle, recipient: { destination } }) =>
    !obstacle && destination ? nameOf(addressed(destination, message)) : [],
  );
  return [...lines, told.length ? `Told: ${told.join(', ')}` : 'Nobody is told.'];
}
