import { decodeText } from '../../lib/protocol/bytes.js';
import type { Alerting } from '../model/recipients.js';
import { span } from '../words.js';
import { byColumn } from './host-frame.js';

/** The view of `parts/recipients`, for one host. Columns that reach the same people share a row. */
export function recipientsView(statuses: readonly Alerting[]): object[] {
  const groups = new Map<string, { columns: string[]; recipients: Alerting['recipients'] }>();
  for (const { column, recipients } of byColumn(statuses)) {
    const key = JSON.stringify(recipients);
    groups.set(key, { recipients, columns: [...(groups.get(key)?.columns ?? []), decodeText(column)] });
  }
  return [...groups.values()].map(({ columns, recipients }) => ({
    columns: columns.join(', '),
    span: Math.max(1, recipients.length),
    recipients: recipients.map(({ name, colors, conditions, repeatSec, hearsRecovery }) => ({
      name: decodeText(name),
      colors,
      when: decodeText(conditions.join(', ')) || 'at once',
      repeat: repeatSec && `every ${span(repeatSec, 2)}`,
      hearsRecovery,
    })),
  }));
}
