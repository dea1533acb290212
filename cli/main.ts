import { adoptOldVariables, currentCommand, noteCalledAs } from '../lib/config/old-names.js';
import { UserError } from '../lib/process/errors.js';
import { bigboardVersion } from '../lib/process/installation.js';
import { log, nameLog } from '../lib/process/log.js';
import { CATALOG } from './catalog.js';
import { applyCommonOptions, parseArguments } from './command.js';

function print(text: string): number {
  console.log(text);
  return 0;
}

async function run([written = '--help', ...args]: readonly string[]): Promise<number> {
  const name = currentCommand(written);
  if (name === '--version') return print(`Bigboard ${bigboardVersion()}`);
  if (['--help', '-h', 'help'].includes(name)) return print(await (await import('./help.js')).overviewHelp());
  const entry = CATALOG.get(name);
  if (!entry) throw new UserError(`there is no command "${name}"; bigboard --help lists them`);
  nameLog(name);
  noteCalledAs(written);
  adoptOldVariables(process.env);
  const command = (await entry.load()).default;
  const { options, operands } = parseArguments(command, args);
  if (options.version) return run(['--version']);
  if (options.help) return print(await (await import('./help.js')).commandHelp(name, command));
  applyCommonOptions(options);
  return (await command.run(options, operands)) ?? 0;
}

export async function main(args: readonly string[]): Promise<void> {
  let code = 1;
  // A reader such as `head` may leave early.
  process.stdout.on('error', () => undefined);
  try {
    code = await run(args);
  } catch (error) {
    if (error instanceof UserError) log.fatal(error.message);
    else log.fatal({ err: error }, 'stopped by an unexpected error');
  }
  process.stdout.write('', () => process.exit(code));
}
