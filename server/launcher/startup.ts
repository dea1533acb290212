import { createInterface } from 'node:readline';
import { UserError } from '../../lib/process/errors.js';
import { lastWords } from '../../lib/process/detach.js';
import { readableLine } from '../../lib/process/log.js';
import type { Launcher } from './launcher.js';
import type { Task } from './tasks.js';

/** Without these there is no server, so their failure at the start ends everything. */
const ESSENTIAL = ['xymond', 'web'];
const ANNOUNCING = [...ESSENTIAL, 'xymond_channel'];

function relay(line: string): void {
  let text = `${line}\n`;
  try {
    if (process.stderr.isTTY && line.startsWith('{"level"')) text = readableLine(line);
  } catch {
    // An external worker's own output is passed on as it is.
  }
  process.stderr.write(text);
}

/**
 * Follows the first start, and passes on the logs of built-in tasks. Resolves with the address that each of our
 * programs announced, once all are up. Rejects with the reason if the daemon or the web server cannot start.
 */
export function watchStartup(launcher: Launcher): Promise<ReadonlyMap<string, string>> {
  const addresses = new Map<string, string>();
  const awaited = new Map<Task, string>();
  let isOver = false;
  process.stderr.on('error', () => undefined);
  return new Promise((resolve, reject) => {
    launcher.on('started', (task, { child, builtIn = '', logFile }) => {
      const isDecisive = (): boolean => !isOver && awaited.has(task) && ESSENTIAL.includes(builtIn);
      let reason = `${builtIn} could not start; see ${logFile ?? 'the lines above'}`;
      if (child.stderr) {
        createInterface(child.stderr).on('line', (line) => {
          if (isDecisive() && line.startsWith('{"level":"fatal"')) reason = lastWords(line);
          else relay(line);
        });
      }
      if (!ANNOUNCING.includes(builtIn)) return;
      awaited.set(task, builtIn);
      child.once('exit', () => {
        if (!isDecisive()) return void awaited.delete(task);
        // At once, so that the launcher neither restarts it nor logs a second line about it.
        launcher.beginShutdown();
        child.once('close', () => reject(new UserError(reason)));
      });
    });
    launcher.on('announced', (task, address) => {
      const program = awaited.get(task);
      if (program && !addresses.has(program)) addresses.set(program, address);
      awaited.delete(task);
    });
    launcher.on('settled', () => {
      if (awaited.size > 0) return;
      isOver = true;
      resolve(addresses);
    });
  });
}
