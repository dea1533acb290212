import { didYouMean } from '../lib/config/nearest.js';
import { adoptOldVariables, currentCommand, noteCalledAs } from '../lib/config/old-names.js';
import { UserError } from '../lib/process/errors.js';
import { FROM_OUTSIDE } from '../lib/process/home-tools.js';
import { bigboardVersion } from '../lib/process/installation.js';
import { log, nameLog } from '../lib/process/log.js';
import { CATALOG } from './catalog.js';
import { applyCommonOptions, parseArguments } from './command.js';
import { enterHome, homeFolder } from './home.js';
import { requireHome } from './site/package.js';

/** For the commands that people expect of a server, and that it does not need. */
const ADVICE = new Map([
  ['stop', '; Ctrl-C, SIGTERM or "systemctl stop bigboard" stops a site'],
  ['restart', '; under systemd, use "systemctl restart bigboard"'],
  ['reload', '; a configuration file is read again when you save it'],
  ['version', '; did you mean --version?'],
]);

function print(text: string): number {
  console.log(text);
  return 0;
}

function unknownCommand(name: string): UserError {
  const hint = name.startsWith('-')
    ? '; options go after the command'
    : (ADVICE.get(name) ?? didYouMean(name, [...CATALOG.keys()]));
  return new UserError(`there is no command "${name}" (bigboard --help lists them)${hint}`);
}

async function run([written = '--help', ...args]: readonly string[]): Promise<number> {
  const name = currentCommand(written);
  if (name === '--version') return print(`Bigboard ${bigboardVersion()}`);
  if (['--help', '-h', 'help'].includes(name)) {
    const [topic = '-'] = args;
    return topic.startsWith('-') ? print((await import('./help.js')).overviewHelp()) : run([topic, '--help']);
  }
  const entry = CATALOG.get(name);
  if (!entry) throw unknownCommand(name);
  nameLog(name);
  noteCalledAs(written);
  adoptOldVariables(process.env);
  const command = (await entry.load()).default;
  const { options, operands } = parseArguments(command, args[0] === '-h' ? ['--help'] : args);
  if (options.version) return run(['--version']);
  if (options.help) return print(await (await import('./help.js')).commandHelp(name, entry, command));
  const loadsItself = options.env !== undefined || 'home' in command.options || name === 'xymoncmd';
  const home = 'home' in command.options ? undefined : options.home;
  if (home !== undefined) process.env.XYMONHOME = homeFolder(home);
  if ((home ?? process.env[FROM_OUTSIDE]) && !loadsItself) enterHome(undefined);
  Reflect.deleteProperty(process.env, FROM_OUTSIDE);
  applyCommonOptions(options);
  if (!entry.worksWithoutHome?.(options, operands)) requireHome(name, options.home);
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
    else log.fatal('stopped by an unexpected error', { err: error });
  }
  process.stdout.write('', () => process.exit(code));
}
