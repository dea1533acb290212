// The server's own readers take their settings from the process, and some tell only the log of a fault.
import type { Environment } from '../../lib/config/settings.js';
import { log } from '../../lib/process/log.js';

/** Runs `work`, which must not wait for anything, with `env` as the environment. Gives what it would have logged. */
export function runAs<Result>(env: Environment, work: () => Result): { result: Result; warnings: string[] } {
  const [ownEnv, ownWarn] = [process.env, log.warn];
  const warnings: string[] = [];
  process.env = env;
  log.warn = (message: unknown): void => void warnings.push(String(message));
  try {
    return { result: work(), warnings };
  } finally {
    process.env = ownEnv;
    log.warn = ownWarn;
  }
}
