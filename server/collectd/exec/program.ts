import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import type { Readable } from 'node:stream';
import { signalGroup } from '../../../lib/process/signal-group.js';
import { warnThrottled } from '../../../lib/process/throttled-log.js';
import { type Bytes, decodeText } from '../../../lib/protocol/bytes.js';
import { LineSplitter } from '../commands/lines.js';
import { excerpt } from '../commands/refusal.js';
import { fixed } from '../numbers.js';
import type { Globals } from '../plugin.js';
import { type Account, findAccount } from './account.js';

const KILL_AFTER_MS = 2000;
const LAST_OUTPUT_MS = 500;

export interface ProgramLine {
  readonly user: string;
  /** Empty for the user's own. */
  readonly group: string;
  readonly file: string;
  readonly args: readonly string[];
}

interface Run {
  /** Ends the program and its children. */
  readonly signal: AbortSignal;
  readonly input?: Bytes;
  /** Without it, the output is thrown away. */
  readonly onLine?: (line: Bytes | undefined) => void;
}

/** Returns a function that hands on a last line without a newline. */
function readLines(stream: Readable | null, onLine: (line: Bytes | undefined) => void): () => void {
  const splitter = new LineSplitter();
  stream?.on('data', (chunk: Buffer) => {
    for (const line of splitter.take(chunk)) onLine(line);
  });
  return () => [...splitter.end()].forEach(onLine);
}

/** An Exec or NotificationExec line, which can be run again and again. */
export class Program {
  private account: Promise<Account> | undefined;

  constructor(
    readonly line: ProgramLine,
    private readonly globals: Globals,
  ) {}

  /** Throws if it cannot run as its user. The next call looks again, since a directory service may have been down. */
  findAccount(): Promise<Account> {
    return (this.account ??= findAccount(this.line.user, this.line.group).catch((error: unknown) => {
      this.account = undefined;
      throw error;
    }));
  }

  /** Throws if it cannot be started. Otherwise it resolves when the program is over, with its fault if it had one. */
  async run({ signal, input, onLine }: Run): Promise<string | undefined> {
    const { file, args } = this.line;
    const { baseDir, hostname, intervalSec } = this.globals;
    const { env, ...ids } = await this.findAccount();
    signal.throwIfAborted();
    const child = spawn(file, args, {
      ...ids,
      env: { ...env, COLLECTD_HOSTNAME: decodeText(hostname), COLLECTD_INTERVAL: fixed(intervalSec, 3) },
      cwd: existsSync(baseDir) ? baseDir : undefined,
      detached: true,
      stdio: [input === undefined ? 'ignore' : 'pipe', onLine ? 'pipe' : 'ignore', 'pipe'],
    });
    if (child.pid === undefined) throw (await once(child, 'error'))[0] as Error;

    // It need not read its input.
    child.stdin?.on('error', () => undefined).end(input ?? '', 'latin1');
    let complaint = '';
    const endOutput = readLines(child.stdout, (line) => onLine?.(line));
    const endErrors = readLines(child.stderr, (line = 'a line that is too long') => {
      complaint = `: ${excerpt(line)}`;
      warnThrottled(`errors of ${file}`, file + complaint);
    });

    const timers: NodeJS.Timeout[] = [];
    const hangUp = (): void => [child.stdin, child.stdout, child.stderr].forEach((stream) => stream?.destroy());
    const kill = (): void => {
      signalGroup(child.pid, 'SIGKILL');
      hangUp();
    };
    const stop = (): void => {
      signalGroup(child.pid, 'SIGTERM');
      timers.push(setTimeout(kill, KILL_AFTER_MS));
    };
    signal.addEventListener('abort', stop);
    // What a notification program leaves running, as a mail program may, is not waited for.
    if (!onLine) child.on('exit', () => timers.push(setTimeout(hangUp, LAST_OUTPUT_MS)));
    const [code, cause] = (await once(child, 'close')) as [number | null, string | null];
    signal.removeEventListener('abort', stop);
    timers.forEach(clearTimeout);

    endErrors();
    if (signal.aborted) kill();
    // Half a number is worse than none.
    else if (!cause) endOutput();
    return code === 0 ? undefined : `it ended with ${cause ?? `code ${code ?? 0}`}${complaint}`;
  }
}
