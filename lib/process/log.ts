import { closeSync, mkdirSync, openSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { isatty } from 'node:tty';
import { pino } from 'pino';
import { errorText, UserError } from './errors.js';

const STDERR = 2;
const LEVEL_STYLES: Record<string, string> = { debug: '2', info: '32', warn: '33', error: '31', fatal: '31' };

let program = 'bigboard';
let file: string | undefined;
let descriptor = STDERR;
let isTerminal = isatty(STDERR);

/** Turns one JSON record into a line for a person. Control characters go, since messages quote the network. */
export function readableLine(json: string): string {
  const { time, level, name, msg, ...rest } = JSON.parse(json) as Record<string, unknown>;
  const clock = new Date(String(time)).toTimeString().slice(0, 8);
  const details = Object.entries(rest).map(([key, value]) => ` ${key}=${JSON.stringify(value)}`);
  const text = `${String(name)}: ${String(msg)}${details.join('')}`.replace(/\p{Cc}/gu, ' ');
  return `${clock} \x1b[${LEVEL_STYLES[String(level)] ?? '0'}m${String(level).padEnd(5)}\x1b[0m ${text}\n`;
}

/** The process's log: readable on a terminal, one JSON record a line anywhere else. */
export const log = pino(
  {
    base: null,
    mixin: () => ({ name: program }),
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (level) => ({ level }) },
  },
  {
    write(json: string): void {
      try {
        writeSync(descriptor, isTerminal ? readableLine(json) : json);
      } catch {
        // A full disk or a closed terminal must not stop the monitoring.
      }
    },
  },
);

export function nameLog(name: string): void {
  program = name;
}

export function logToFile(path: string): void {
  let opened: number;
  try {
    mkdirSync(dirname(path), { recursive: true });
    opened = openSync(path, 'a');
  } catch (error) {
    throw new UserError(`cannot write the log ${path}: ${errorText(error)}`);
  }
  if (descriptor !== STDERR) closeSync(descriptor);
  [file, descriptor, isTerminal] = [path, opened, false];
}

/** Follows a log rotation. Returns whether there is a log file at all. */
export function reopenLog(): boolean {
  if (file === undefined) return false;
  try {
    logToFile(file);
  } catch (error) {
    log.error(errorText(error));
  }
  return true;
}

/** Where a child's output should go to end up in this log. */
export function logDescriptor(): number {
  return descriptor;
}
