import yargs from 'yargs';
import { CATALOG } from './catalog.js';
import { type Command, COMMON_OPTIONS, type Option } from './command.js';

const page = (usage: string): ReturnType<typeof yargs> =>
  yargs([]).scriptName('bigboard').help(false).version(false).wrap(100).usage(usage);

export function overviewHelp(): Promise<string> {
  const help = page('Usage: bigboard COMMAND [options]').epilogue('bigboard COMMAND --help lists its options.');
  for (const [name, { summary }] of CATALOG) help.command(name, summary);
  return help.getHelp();
}

export function commandHelp(name: string, command: Command): Promise<string> {
  const options = Object.entries<Option>({ ...command.options, ...COMMON_OPTIONS }).map(
    ([key, { type, describe }]) =>
      [key, { describe, type: type === 'list' ? 'array' : type === 'optional' ? 'string' : type }] as const,
  );
  return page(`Usage: bigboard ${name} ${command.usage}\n\n${CATALOG.get(name)?.summary ?? ''}`)
    .options(Object.fromEntries(options))
    .getHelp();
}
