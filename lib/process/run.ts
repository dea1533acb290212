import { spawn } from 'node:child_process';
import type { Bytes } from '../protocol/bytes.js';
import { signalGroup } from './signal-group.js';

export interface Finished {
  readonly output: Bytes;
  /** Missing if it exited with 0. */
  readonly fault: string | undefined;
}

const LAST_OUTPUT_MS = 500;
const MOST_OUTPUT_BYTES = 16 * 1024 * 1024;

export interface RunOptions {
  readonly timeoutMs: number;
  readonly env?: NodeJS.ProcessEnv;
  readonly cwd?: string;
  readonly input?: Bytes;
  /** `report`: the last line that it writes to its error output becomes a part of the fault. */
  readonly errors?: 'inherit' | 'ignore' | 'report';
}

/** Runs a program without a shell, and never rejects. One that overstays is killed with its children. */
export function runProgram(
  program: string,
  args: readonly string[],
  { timeoutMs, env, cwd, input, errors = 'inherit' }: RunOptions,
): Promise<Finished> {
  return new Promise((resolve) => {
    const child = spawn(program, args, { env, cwd, detached: true, stdio: 'pipe' });
    if (child.pid === undefined) {
      child.on('error', (error) => resolve({ output: '', fault: `it cannot be started: ${error.message}` }));
      return;
    }
    let complaint = '';
    child.stderr.on('data', (chunk: Buffer) => {
      if (errors === 'inherit') process.stderr.write(chunk);
      else if (errors === 'report') complaint = (complaint + chunk.toString()).slice(-300);
    });
    // It need not read its input.
    child.stdin.on('error', () => undefined).end(input ?? '', 'latin1');
    let output = '';
    const finish = (fault: string | undefined): void => {
      clearTimeout(timer);
      const lastLine = complaint.trim().split('\n').at(-1);
      resolve({ output, fault: fault && lastLine ? `${fault}: ${lastLine}` : fault });
    };
    const abandon = (fault: string): void => {
      signalGroup(child.pid, 'SIGKILL');
      // Half a number is worse than none.
      output = output.slice(0, output.lastIndexOf('\n') + 1);
      finish(fault);
    };
    let timer = setTimeout(() => abandon(`it ran for over ${timeoutMs / 1000} s`), timeoutMs);
    child.stdout.setEncoding('latin1').on('data', (chunk: Bytes) => {
      if (output.length <= MOST_OUTPUT_BYTES && (output += chunk).length > MOST_OUTPUT_BYTES)
        abandon('it printed too much');
    });
    // What it leaves running, as a mail program may, can keep its output open long after.
    child.on('exit', (code, signal) => {
      const end = (): void => finish(code === 0 ? undefined : `it ended with ${signal ?? `code ${code ?? 0}`}`);
      clearTimeout(timer);
      timer = setTimeout(end, LAST_OUTPUT_MS);
      child.on('close', end);
    });
  });
}
