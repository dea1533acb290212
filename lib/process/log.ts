import { closeSync, fstatSync, mkdirSync, openSync, readlinkSync, statSync, writeSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { isatty } from 'node:tty';
import type pino from 'pino';
import { errorText, UserError } from './errors.js';
import { isReadinessAwaited } from './lifecycle.js';

const STDERR = 2;
const LEVEL_STYLES: Record<string, string> = { debug: '2', info: '32', warn: '33', error: '31', fatal: '31' };

let program = 'bigboard';
let file: string | undefined;
let descriptor = STDERR;
let isTerminal = isatty(STDERR);
const inheritedFile = fileFromLauncher();

/** A task's LOGFILE, or the launcher's own log. */
function fileFromLauncher(): string | undefined {
  try {
    return isReadinessAwaited() && fstatSync(STDERR).isFile() ? readlinkSync(`/proc/self/fd/${STDERR}`) : undefined;
  } catch {
    return undefined;
  }
}

function switchTo(opened: number): void {
  if (descriptor !== STDERR) closeSync(descriptor);
  [descriptor, isTerminal] = [opened, false];
}

/** Where a line, or a child's output, should go. A log that has been moved away is begun again, with no signal. */
export function logDescriptor(): number {
  const path = logFile();
  try {
    if (path !== undefined && statSync(path, { throwIfNoEntry: false })?.ino !== fstatSync(descriptor).ino) {
      switchTo(openSync(path, 'a'));
    }
  } catch {
    // The old file is better than none.
  }
  return descriptor;
}

/** Turns one JSON record into a line for a person. Control characters go, since messages quote the network. */
export function readableLine(json: string): string {
  const { time, level, name, msg, ...rest } = JSON.parse(json) as Record<string, unknown>;
  const clock = new Date(String(time)).toTimeString().slice(0, 8);
  const details = Object.entries(rest).map(([key, value]) => ` ${key}=${JSON.stringify(value)}`);
  const text = `${String(name)}: ${String(msg)}${details.join('')}`.replace(/\p{Cc}/gu, ' ');
  return `${clock} \x1b[${LEVEL_STYLES[String(level)] ?? '0'}m${String(level).padEnd(5)}\x1b[0m ${text}\n`;
}

function write(json: string): void {
  try {
    writeSync(logDescriptor(), isTerminal ? readableLine(json) : json);
  } catch {
    // A full disk or a closed terminal must not stop the monitoring.
  }
}

let logger: pino.Logger | undefined;

/** Loading pino is a fifth of a short command's time, and most of them log nothing. */
function openLog(): pino.Logger {
  return (logger ??= (createRequire(import.meta.url)('pino') as typeof pino)(
    {
      base: null,
      level: 'debug',
      mixin: () => ({ name: program }),
      timestamp: () => `,"time":"${new Date().toISOString()}"`,
      formatters: { level: (level) => ({ level }) },
    },
    { write },
  ));
}

const lineAt =
  (level: pino.Level) =>
  (message: string, details: object = {}): void => {
    if (log.level === 'silent' || (level === 'debug' && log.level !== 'debug')) return;
    try {
      openLog()[level](details, message);
    } catch {
      // With no descriptor left, it cannot be loaded.
      const record = { level, time: new Date(), name: program, ...details, msg: message };
      write(`${JSON.stringify(record, (_, value: unknown) => (value instanceof Error ? value.stack : value))}\n`);
    }
  };

/** The process's log: readable on a terminal, one JSON record a line anywhere else. */
export const log = {
  level: 'info' as 'debug' | 'info' | 'silent',
  debug: lineAt('debug'),
  info: lineAt('info'),
  warn: lineAt('warn'),
  error: lineAt('error'),
  fatal: lineAt('fatal'),
};

export function nameLog(name: string): void {
  program = name;
}

/** For a thread, which has a log of its own. */
export const logFile = (): string | undefined => file ?? inheritedFile;

export function logToFile(path: string): void {
  let opened: number;
  try {
    mkdirSync(dirname(path), { recursive: true });
    opened = openSync(path, 'a');
  } catch (error) {
    throw new UserError(`cannot write the log ${path}: ${errorText(error)}`);
  }
  switchTo(opened);
  file = path;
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
