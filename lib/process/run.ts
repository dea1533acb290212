import { spawn } from 'node:child_process';
import type { Bytes } from '../protocol/bytes.js';

export interface Finished {
  readonly output: Bytes;
  /** Missing if it exited with 0. */
  readonly fault: string | undefined;
}

const MOST_OUTPUT_BYTES = 16 * 1024 * 1024;

export interface RunOptions {
  readonly timeoutMs: number;
  readonly env?: NodeJS.ProcessEnv;
  readonly cwd?: string;
  readonly errors?: 'inherit' | 'ignore';
}

/** Runs a program without a shell, and never rejects. One that overstays is killed with its children. */
export function runProgram(
  program: string,
  args: readonly string[],
  { timeoutMs, env, cwd, errors = 'inherit' }: RunOptions,
): Promise<Finished> {
  return new Promise((resolve) => {
    const child = spawn(program, args, { env, cwd, detached: true, stdio: ['ignore', 'pipe', errors] });
    let output = '';
    const finish = (fault: string | undefined): void => {
      clearTimeout(timer);
      resolve({ output, fault });
    };
    const abandon = (fault: string): void => {
      try {
        if (child.pid !== undefined) process.kill(-child.pid, 'SIGKILL');
      } catch {
        // It has just ended.
      }
      child.stdout.destroy();
      // Half a number is worse than none.
      output = output.slice(0, output.lastIndexOf('\n') + 1);
      finish(fault);
    };
    const timer = setTimeout(() => abandon(`it ran for over ${timeoutMs / 1000} s`), timeoutMs);
    child.stdout.setEncoding('latin1').on('data', (chunk: Bytes) => {
      if ((output += chunk).length > MOST_OUTPUT_BYTES) abandon('it printed too much');
    });
    child.on('error', (error) => finish(`it cannot be started: ${error.message}`));
    child.on('close', (code, signal) =>
      finish(code === 0 ? undefined : `it ended with ${signal ?? `code ${code ?? 0}`}`),
    );
  });
}
