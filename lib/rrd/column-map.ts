import { type Environment, setting } from '../config/settings.js';
import { serviceNames } from '../protocol/services.js';

export const listItems = (list: string): string[] => list.split(/[\s,]+/).filter(Boolean);

/** TEST2RRD: the name of a column's handler and graph, by the column in lower case. Network services are `tcp`. */
export function readColumnMap(env: Environment): Map<string, string> {
  const names = new Map(serviceNames().map((name) => [name.toLowerCase(), 'tcp']));
  for (const entry of listItems(setting('TEST2RRD', env)).reverse()) {
    const [column = '', name = column] = entry.split('=');
    names.set(column.toLowerCase(), name);
  }
  return names;
}
