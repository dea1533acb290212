// A notification as programs and mails get it, and as it waits in a file.
import type { Bytes } from '../../../lib/protocol/bytes.js';
import type { Notification, Severity } from '../model.js';
import { exponential, fixed } from '../numbers.js';

export interface Letter {
  readonly queuedMs: number;
  readonly severity: Severity;
  readonly host: Bytes;
  /** `Key: value` lines, as collectd-exec(5) gives them. */
  readonly fields: Bytes;
  readonly message: Bytes;
}

export const oneLine = (text: Bytes): Bytes => text.replace(/[^ -~\x80-\xff]/g, ' ');

export function toLetter({ id, severity, timeSec, message, meta = {} }: Notification): Letter {
  const own = {
    Severity: severity,
    Time: fixed(timeSec, 3),
    Host: id.host,
    Plugin: id.plugin,
    PluginInstance: id.pluginInstance,
    Type: id.type,
    TypeInstance: id.typeInstance,
  };
  // A sender's metadata must not pass for one of those.
  const taken = new Set(Object.keys(own).map((key) => key.toLowerCase()));
  const added = Object.entries(meta)
    .map(([key, value]): [Bytes, Bytes] => [
      key.replace(/[^!-9;-~]/g, '_'),
      typeof value === 'number' ? exponential(value) : String(value),
    ])
    .filter(([key]) => !taken.has(key.toLowerCase()));
  const lines = [...Object.entries(own).filter(([, value]) => value), ...added];
  const fields = lines.map(([key, value]) => `${key}: ${oneLine(value)}\n`).join('');
  return { queuedMs: Date.now(), severity, host: id.host, fields, message };
}

export function parseLetter(line: string): Letter | undefined {
  try {
    const letter = JSON.parse(line) as Letter;
    const texts = [letter.severity, letter.host, letter.fields, letter.message];
    return Number.isFinite(letter.queuedMs) && texts.every((each) => typeof each === 'string') ? letter : undefined;
  } catch {
    return undefined;
  }
}
