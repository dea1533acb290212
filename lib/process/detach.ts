import { spawn } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { Readable } from 'node:stream';
import { errorText, UserError } from './errors.js';
import { isReadinessAwaited, READY_FD_VARIABLE } from './lifecycle.js';

/** The message in the last line that a process wrote, be it a log record or plain text. */
export function lastWords(output: string): string {
  const line = output.trimEnd().split('\n').at(-1) ?? '';
  try {
    const { msg, err } = JSON.parse(line) as { msg?: unknown; err?: { message?: string } };
    if (typeof msg !== 'string') return line;
    return err?.message ? `${msg}: ${err.message}` : msg;
  } catch {
    return line;
  }
}

/**
 * Runs this command line again in the background, and resolves with true once that process has announced that it
 * is ready. Resolves with false in that process, and under the launcher, which must keep sight of its tasks.
 */
export async function detach(): Promise<boolean> {
  if (isReadinessAwaited()) {
    // The pipe that carried our first words closes when the parent leaves.
    process.stderr.on('error', () => undefined);
    return false;
  }
  const child = spawn(process.execPath, [...process.execArgv, ...process.argv.slice(1)], {
    detached: true,
    stdio: ['ignore', 'ignore', 'pipe', 'pipe'],
    env: { ...process.env, [READY_FD_VARIABLE]: '3' },
  });
  const [errors, readiness] = child.stdio.slice(2) as [Readable, Readable];
  let output = '';
  errors.setEncoding('utf8').on('data', (text: string) => (output += text));
  await new Promise((ready, fail) => {
    readiness.once('data', ready);
    child.once('error', fail).once('close', (code, signal) => {
      fail(
        new UserError(lastWords(output) || `it ended at once (${signal ?? `exit code ${code ?? ''}`}); see its log`),
      );
    });
  });
  errors.destroy();
  readiness.destroy();
  child.unref();
  return true;
}

export function writePidFile(path: string): void {
  const file = resolve(path);
  const content = `${process.pid}\n`;
  try {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, content);
  } catch (error) {
    throw new UserError(`cannot write the pid file ${path}: ${errorText(error)}`);
  }
  process.once('exit', () => {
    try {
      if (readFileSync(file, 'utf8') === content) rmSync(file);
    } catch {
      // Someone has removed it already.
    }
  });
}
