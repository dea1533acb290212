// The rest of yargs takes longer to load than most commands take to run, so only --help loads it.
import parseOptions from 'yargs-parser';
import type { Worker } from '../channels/transport/worker.js';
import { logDiagnostics, formatDiagnostic } from '../lib/config/diagnostics.js';
import { applyEnvFile } from '../lib/config/env-file.js';
import { OLD_OPTIONS } from '../lib/config/old-names.js';
import { UserError } from '../lib/process/errors.js';
import { log } from '../lib/process/log.js';

export interface Option {
  /** A `list` may be given several times. An `optional` takes a value only after `=`. */
  readonly type: 'boolean' | 'string' | 'number' | 'list' | 'optional';
  readonly describe: string;
}
export type Options = Readonly<Record<string, Option>>;
type ValueOf<Type> = Type extends 'boolean'
  ? boolean
  : Type extends 'number'
    ? number
    : Type extends 'list'
      ? string[]
      : string;
export type Values<Of extends Options> = { readonly [Name in keyof Of]?: ValueOf<Of[Name]['type']> };

export interface Command<Of extends Options = Options> {
  /** What follows the command's name, such as `[options] RECIPIENT MESSAGE`. */
  readonly usage: string;
  readonly options: Of;
  /** Xymon's options that have no meaning here. They are accepted in silence; the manual lists them. */
  readonly meaningless?: readonly string[];
  /** Xymon's options whose job is not done here. Each use gets a warning. */
  readonly unsupported?: readonly string[];
  /** `any`: words that are no option go to `run`. `command`: so does everything after the first such word. */
  readonly operands?: 'any' | 'command';
  /** Resolves when the command is done, with its exit code if that is not 0. */
  run(options: Values<Of>, operands: string[]): Promise<number | undefined> | Promise<void>;
  /** Present on a command that can be the built-in worker of xymond_channel. */
  createWorker?(options: Values<Of>, channel: string): Worker | Promise<Worker>;
}

export function defineCommand<const Of extends Options>(command: Command<Of>): Command {
  return command;
}

export const COMMON_OPTIONS = {
  home: { type: 'string', describe: 'The folder that holds etc/ and var/ (default: $XYMONHOME)' },
  env: { type: 'string', describe: 'Load settings from this file first' },
  area: { type: 'string', describe: 'Also apply the AREA/NAME lines of the --env file' },
  debug: { type: 'boolean', describe: 'Log in detail' },
  help: { type: 'boolean', describe: 'Show this help' },
  version: { type: 'boolean', describe: 'Show the version' },
} as const satisfies Options;

/** Parts the options that we know from operands, and says what becomes of the other options. */
function sortWords(command: Command, options: Options, args: readonly string[]): [string[], string[]] {
  const known: string[] = [];
  const operands: string[] = [];
  const rest = [...args];
  const renamed = (option: string, name: string): string =>
    Object.hasOwn(options, name) ? option : `--${OLD_OPTIONS.get(name) ?? name}`;
  for (let written; (written = rest.shift()) !== undefined;) {
    const word = written.replace(/^--([^=]+)/, renamed);
    const name = /^--([^=]+)/.exec(word)?.[1];
    if (word === '--') operands.push(...rest.splice(0));
    else if (name === undefined) operands.push(word, ...(command.operands === 'command' ? rest.splice(0) : []));
    else if (Object.hasOwn(options, name)) {
      const takesNextWord =
        !['boolean', 'optional'].includes(options[name]?.type ?? '') &&
        !word.includes('=') &&
        !rest[0]?.startsWith('--');
      known.push(takesNextWord ? `${word}=${rest.shift() ?? ''}` : word);
    } else if (command.unsupported?.includes(name)) log.warn(`--${name} is not supported, and has no effect`);
    else if (!command.meaningless?.includes(name)) log.warn(`unknown option --${name} is ignored; see --help`);
  }
  if (!command.operands) for (const word of operands.splice(0)) log.warn(`unexpected argument "${word}" is ignored`);
  return [known, operands];
}

export function parseArguments(
  command: Command,
  args: readonly string[],
): { options: Values<Options> & Values<typeof COMMON_OPTIONS>; operands: string[] } {
  const specs: Options = { ...COMMON_OPTIONS, ...command.options };
  const [known, operands] = sortWords(command, specs, args);
  const names = Object.keys(specs);
  const parsed: Record<string, unknown> = parseOptions(known, {
    boolean: names.filter((name) => specs[name]?.type === 'boolean'),
    string: names.filter((name) => specs[name]?.type !== 'boolean'),
    configuration: {
      'boolean-negation': false,
      'camel-case-expansion': false,
      'dot-notation': false,
      'duplicate-arguments-array': false,
    },
  });
  for (const name of names) {
    const value = parsed[name];
    if (specs[name]?.type === 'list') {
      parsed[name] = known.filter((word) => word.startsWith(`--${name}=`)).map((word) => word.slice(name.length + 3));
    }
    if (specs[name]?.type !== 'number' || typeof value !== 'string') continue;
    if (!/^\d+(\.\d+)?$/.test(value)) throw new UserError(`--${name} takes a number, but found "${value}"`);
    parsed[name] = Number(value);
  }
  return { options: parsed as Values<Options> & Values<typeof COMMON_OPTIONS>, operands };
}

export function applyCommonOptions({ env, area, debug }: Values<typeof COMMON_OPTIONS>): void {
  if (debug) log.level = 'debug';
  if (env === undefined) return;
  const { isReadable, diagnostics } = applyEnvFile(env, process.env, area);
  if (!isReadable) throw new UserError(diagnostics.map(formatDiagnostic).join('; '));
  logDiagnostics(diagnostics);
}
