import type { Answer, Visit } from '../http/route.js';
import { listOf } from '../model/propagation.js';
import { configurationReport } from '../reports/configuration.js';
import { criticalConfig } from './config.js';
import { BY_TAG, entriesFor } from './duty.js';

/** The configuration report of all that can come onto the critical systems view, at whatever hour. */
export async function criticalReport(visit: Visit): Promise<Answer> {
  const config = criticalConfig();
  const statuses = [...visit.services.hosts().hosts].flatMap(([key, { name, items }]) => {
    const owners = [key, config.clones.get(key)?.template.toLowerCase() ?? ''];
    const written = owners
      .flatMap((owner) => config.entries.get(owner) ?? [])
      .map(({ column }) => column.toLowerCase());
    return [...new Set([...written, ...listOf(items.NK)])].flatMap((column) => {
      const entries = entriesFor(config, name, column);
      const duty = entries.length
        ? entries.find(({ priority, endSec = Infinity }) => priority && endSec >= visit.nowSec)
        : BY_TAG;
      return duty
        ? {
            host: name,
            column,
            priority: duty.priority,
            note: [duty.group, duty.instructions].filter(Boolean).join(': '),
          }
        : [];
    });
  });
  return configurationReport(visit, { title: 'Configuration of critical systems', statuses });
}
