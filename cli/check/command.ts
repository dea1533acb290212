import { resolve } from 'node:path';
import type { Severity } from '../../lib/config/diagnostics.js';
import { didYouMean } from '../../lib/config/nearest.js';
import { type Environment, hostsFile } from '../../lib/config/settings.js';
import { errorText, UserError } from '../../lib/process/errors.js';
import { encodeText } from '../../lib/protocol/bytes.js';
import { compilePattern } from '../../lib/regex/pattern.js';
import { readOptions } from '../../server/daemon/options.js';
import { readNetOptions } from '../../server/net/options.js';
import { CATALOG } from '../catalog.js';
import { readChannel, readGroup, readShard } from '../channel-options.js';
import { type Command, COMMON_OPTIONS, parseArguments } from '../command.js';
import { runAs } from './borrow.js';
import { checkCollectd } from './collectd.js';
import { checkFile, type FileKind } from './files.js';
import type { Findings } from './findings.js';
import { builtInFor, programFault } from './program.js';
import { checkEnvFile } from './settings.js';

type Flags = Readonly<Record<string, string | number | boolean | undefined>>;

/** One way in which a task reads a hosts.cfg. */
export interface HostsUse {
  readonly file: string;
  readonly env: Environment;
  readonly netFlags?: Flags | undefined;
  readonly pageSet?: string | undefined;
}

export interface CommandContext {
  readonly env: Environment;
  readonly findings: Findings;
  readonly hostsUses: HostsUse[];
  /** `word` is the part of the command that is at fault. */
  readonly complain: (word: string, message: string, severity?: Severity) => void;
}

const FILE_OPTIONS: Readonly<Record<string, readonly [option: string, FileKind]>> = {
  xymond_alert: ['config', 'alerts.cfg'],
  xymond_client: ['config', 'analysis.cfg'],
  web: ['alerts', 'alerts.cfg'],
};

/** The readers of options that do nothing but read. They throw at a bad value. */
const VALIDATORS: Readonly<Record<string, (flags: Flags, worker: string | undefined) => unknown>> = {
  xymond: readOptions,
  xymonnet: readNetOptions,
  xymond_channel(flags, worker) {
    const { channel = '', filter } = flags;
    if (flags.reshard !== undefined || flags.remove)
      throw new UserError(`${flags.remove ? '--remove' : '--reshard'} is run once, by hand, and not as a task`);
    readGroup(flags);
    readShard(flags, worker);
    readChannel(String(channel));
    try {
      if (filter) compilePattern(encodeText(String(filter)));
    } catch (error) {
      throw new UserError(`--filter: ${errorText(error)}`);
    }
  },
};

const optionIn = (message: string): string => /--[^\s:=]+/.exec(message)?.[0] ?? '';

function readArguments(
  name: string,
  command: Command,
  args: readonly string[],
  { env, complain }: CommandContext,
): ReturnType<typeof parseArguments> {
  const { result, warnings } = runAs(env, () => parseArguments(command, args));
  const known = Object.keys({ ...COMMON_OPTIONS, ...command.options }).concat(command.meaningless ?? []);
  const hasUnknown = warnings.some((warning) => warning.startsWith('unknown option'));
  for (const warning of warnings) {
    const option = optionIn(warning);
    if (warning.startsWith('unknown option')) {
      const hint = didYouMean(
        option,
        known.map((each) => `--${each}`),
      );
      complain(option, `expected an option of ${name}, but found "${option}", which is ignored${hint}`);
    }
    // After an unknown option, a stray word is probably its value, and may be a password.
    else if (option || !hasUnknown) complain(option, `${name}: ${warning}`, 'warning');
  }
  return result;
}

function checkNamedFiles(name: string, flags: Flags, { env, findings, hostsUses, complain }: CommandContext): void {
  const text = (option: string): string | undefined =>
    flags[option] === undefined ? undefined : String(flags[option]);
  const isThere = (option: string, path: string | undefined): path is string => {
    if (path === undefined || findings.exists(resolve(path))) return path !== undefined;
    complain(`--${option}`, `--${option} takes a file, but there is none at "${path}"`);
    return false;
  };
  const envFile = text('env');
  if (isThere('env', envFile)) checkEnvFile(envFile, env, findings, text('area'));
  runAs(env, () => {
    const [option = '', kind] = FILE_OPTIONS[name] ?? [];
    const file = text(option);
    if (kind && isThere(option, file)) checkFile(kind, file, findings);
    const ownHosts = name === 'xymond' ? text('hosts') : undefined;
    if (ownHosts !== undefined && !isThere('hosts', hostsFile(ownHosts))) return;
    if (!['xymond', 'xymonnet', 'xymongen'].includes(name)) return;
    hostsUses.push({
      file: hostsFile(ownHosts),
      env,
      netFlags: name === 'xymonnet' ? flags : undefined,
      pageSet: text('pageset'),
    });
  });
  const script = text('extra-script');
  const fault = script && programFault(script, env, findings);
  if (fault) complain('--extra-script', `--extra-script: ${fault}`);
}

/** Checks a program, and if it is one of ours, its options and the files that they name. */
export async function checkCommand(
  [program = '', ...args]: readonly string[],
  context: CommandContext,
  isWorker = false,
): Promise<void> {
  const { env, findings, complain } = context;
  const name = builtInFor(program, env) ?? '';
  const command = (await CATALOG.get(name)?.load())?.default;
  if (!command) {
    const fault = programFault(program, env, findings);
    return fault ? complain(program, fault) : undefined;
  }
  if (isWorker && !command.createWorker) return complain(program, `expected a channel worker, but found "${program}"`);
  try {
    const { options, operands } = readArguments(name, command, args, context);
    const flags = options as Flags;
    checkNamedFiles(name, flags, context);
    if (name === 'collectd') await checkCollectd(flags.config?.toString(), env, findings);
    if (name === 'xymond_channel') {
      if (operands.length === 0) complain(program, 'expected the worker to run, after the options of xymond_channel');
      else await checkCommand(operands, context, true);
    }
    // With no settings, since a bad one is reported at its own line.
    const worker = operands[0] && builtInFor(operands[0], env);
    runAs({}, () => VALIDATORS[name]?.(flags, worker));
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    complain(optionIn(error.message), error.message);
  }
}
