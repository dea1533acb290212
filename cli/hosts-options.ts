import type { Options, Values } from './command.js';

export const INCLUDE_OPTIONS = {
  web: { type: 'boolean', describe: 'Follow dispinclude lines too' },
  net: { type: 'boolean', describe: 'Follow netinclude lines too' },
} as const satisfies Options;

export function includeWords({ web, net }: Values<typeof INCLUDE_OPTIONS>): string[] {
  return [...(web ? ['dispinclude'] : []), ...(net ? ['netinclude'] : [])];
}
