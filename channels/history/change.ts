import type { NewEvent } from '../../lib/events/writer.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { type Color, parseColor } from '../../lib/protocol/colors.js';
import { unescapeField } from '../../lib/protocol/escape.js';
import { splitSignature } from '../../lib/protocol/signature.js';
import type { ChannelMessage } from '../transport/message.js';
import { statusText, timeMsOf } from '../transport/orders.js';

/** A message of the stachg channel. */
export interface StatusChange extends NewEvent {
  readonly state: Color;
  readonly text: Bytes;
  readonly disableText: Bytes;
  readonly modifiers: Bytes;
}

function stampOf(message: ChannelMessage, host: Bytes, column: Bytes): Pick<NewEvent, 'timeMs' | 'sequence'> {
  if (!host || !column) throw new Error('expected a host and a column');
  return {
    timeMs: timeMsOf(message),
    sequence: Number(/#(\d+)/.exec(message.fields[0] ?? '')?.[1] ?? 0),
  };
}

export function changeIn(message: ChannelMessage): StatusChange {
  const [
    ,
    ,
    who = '',
    ,
    host = '',
    column = '',
    ,
    word = '',
    oldWord = '',
    oldSince,
    until,
    reason = '',
    ,
    client,
    causes = '',
  ] = message.fields;
  const state = parseColor(word);
  if (!state) throw new Error(`expected a colour, but found "${word}"`);
  const [disableText, modifiers] = [unescapeField(reason), unescapeField(causes)];
  const oldColor = parseColor(oldWord);
  // Spread into the literal, these would make every change slow to build.
  const { timeMs, sequence } = stampOf(message, host, column);
  return {
    host,
    column,
    timeMs,
    sequence,
    state,
    oldColor,
    oldSinceMs: (oldColor && Number(oldSince) * 1000) || undefined,
    who,
    disableText,
    modifiers,
    untilSec: Number(until) || undefined,
    clientSec: Number(client) || undefined,
    text: statusText(message.body),
    note: (state === 'blue' && disableText) || modifiers,
  };
}

/** An ack, a disable or an enable. Web forms and xymon-mailack name the person in the text. */
export function actIn(message: ChannelMessage): NewEvent {
  const [, , sender = '', host = '', column = '', ...rest] = message.fields;
  const isAck = message.marker === 'ack';
  const untilSec = Number(rest[isAck ? 1 : 0]) || undefined;
  const text = isAck ? message.body : unescapeField(rest[1] ?? '');
  const state = isAck ? 'ack' : untilSec ? 'disable' : 'enable';
  const { who, note } = splitSignature(state, text);
  return { host, column, ...stampOf(message, host, column), state, untilSec, who: who ?? sender, note };
}
