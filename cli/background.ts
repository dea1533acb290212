import { detach } from '../lib/process/detach.js';
import { logToFile } from '../lib/process/log.js';
import type { Options, Values } from './command.js';

export const BACKGROUND_OPTIONS = {
  daemon: { type: 'boolean', describe: 'Run in the background' },
  'no-daemon': { type: 'boolean', describe: 'Stay in the foreground (the default)' },
  pidfile: { type: 'string', describe: 'Write the process id to this file' },
  log: { type: 'string', describe: 'Log to this file' },
} as const satisfies Options;

/** Resolves with true if a background process has taken over, and this one should end. */
export async function handOver(options: Values<typeof BACKGROUND_OPTIONS>): Promise<boolean> {
  if (options.daemon && !options['no-daemon'] && (await detach())) return true;
  if (options.log) logToFile(options.log);
  return false;
}
