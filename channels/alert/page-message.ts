import { detach } from '../../lib/protocol/bytes.js';
import { parseColor } from '../../lib/protocol/colors.js';
import { unescapeField } from '../../lib/protocol/escape.js';
import type { ChannelMessage } from '../transport/message.js';
import { statusText } from '../transport/orders.js';
import type { Report } from './alert.js';

/** `before` is the message that came just before it, which has its marks if the daemon sends those. */
export function reportIn({ fields, body }: ChannelMessage, before: ChannelMessage | undefined): Report {
  const [
    host = '',
    column = '',
    ip = '',
    ,
    word = '',
    ,
    changed,
    ,
    cookie,
    os = '',
    className,
    groups = '',
    modifiers = '',
  ] = fields.slice(3).map(detach);
  const color = parseColor(word);
  if (!host || !column || !color) throw new Error('expected a host, a column and a colour');
  const [markedHost, markedColumn, flapping, ackEnd] = before?.marker === 'marks' ? before.fields.slice(3) : [];
  return {
    host,
    column,
    ip,
    color,
    changedSec: Number(changed),
    cookie: Number(cookie) || 0,
    className: className || os,
    groups,
    text: detach(statusText(body)),
    modifiers: unescapeField(modifiers),
    marks:
      markedHost === host && markedColumn === column
        ? { isFlapping: flapping === '1', ackEndSec: Number(ackEnd) }
        : undefined,
  };
}
