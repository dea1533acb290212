import { join } from 'node:path';
import yargs from 'yargs';
import { packageRoot } from '../lib/process/installation.js';
import { CATALOG, type Entry } from './catalog.js';
import { type Command, COMMON_OPTIONS, type Option } from './command.js';

const GROUPS = { site: 'Running a site', tools: 'Tools', xymon: "Xymon's programs, which tasks.cfg runs" };
const MANUAL = join(packageRoot, 'docs');

export function overviewHelp(): string {
  const width = Math.max(...[...CATALOG.keys()].map((name) => name.length));
  const sections = Object.entries(GROUPS).map(([key, title]) => {
    const lines = [...CATALOG]
      .filter(([name, { group = name.startsWith('xymon') ? 'xymon' : 'tools' }]) => group === key)
      .map(([name, { summary }]) => `  ${name.padEnd(width)}  ${summary}`);
    return [`${title}:`, ...lines].join('\n');
  });
  return [
    'Usage: bigboard COMMAND [options]',
    'A monitoring server. To begin: bigboard init DIR, then bigboard start --home DIR.',
    ...sections,
    `bigboard COMMAND --help says more. The manual is in ${MANUAL}`,
  ].join('\n\n');
}

export async function commandHelp(name: string, entry: Entry, command: Command): Promise<string> {
  const { summary, about, examples = [], manual } = entry;
  const options = Object.entries<Option>({ ...command.options, ...COMMON_OPTIONS, ...command.options }).map(
    ([key, { type, describe }]) =>
      [key, { describe, type: type === 'list' ? 'array' : type === 'optional' ? 'string' : type }] as const,
  );
  const page = await yargs([])
    .help(false)
    .version(false)
    .wrap(100)
    .usage(`Usage: bigboard ${name} ${command.usage}\n\n${summary}.${about ? ` ${about}` : ''}`)
    .options(Object.fromEntries(options))
    .getHelp();
  // Outside yargs, which would break the lines that people copy.
  return [
    page,
    ...(examples.length ? [['Examples:', ...examples.map((line) => `  bigboard ${line}`)].join('\n')] : []),
    `Manual: ${manual ? join(MANUAL, `${manual}.md`) : MANUAL}`,
  ].join('\n\n');
}
