// The programs in a home's bin/: small scripts that run ours, for extensions and for tasks.cfg.
import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { OLD_COMMANDS } from '../config/old-names.js';
import { type Environment, setting } from '../config/settings.js';
import { headOf } from '../files/head.js';
import { bigboardScript } from './installation.js';

const HEAD = '#!/bin/sh\n# Written by Bigboard, and again at each start.\n';
/** Set where a tool was run from outside the site's environment, as by cron, and has yet to load the settings. */
export const FROM_OUTSIDE = 'BIGBOARD_FROM_OUTSIDE';
const XYMON_COMMANDS = [...new Set(OLD_COMMANDS.values()), 'xymond_distribute', 'trimhistory'];
const RETEST_SCRIPTS = ['xymonnet-again.sh', 'bbretest-net.sh'];

export const isHomeTool = (name: string): boolean => XYMON_COMMANDS.includes(name) || OLD_COMMANDS.has(name);

export const shellQuoted = (word: string): string => `'${word.replaceAll("'", `'\\''`)}'`;

function startOf(path: string): string | undefined {
  try {
    return headOf(path, 4096)?.toString();
  } catch {
    return undefined;
  }
}

/** Without `command` it is `bigboard` itself. */
export const runnerOf = (command = ''): string =>
  `exec ${shellQuoted(process.execPath)} ${shellQuoted(bigboardScript)} ${command && `${command} `}"$@"\n`;

export function writeScript(path: string, text: string): void {
  if (startOf(path) === text) return;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(`${path}.${process.pid}`, text, { mode: 0o755 });
  renameSync(`${path}.${process.pid}`, path);
}

/** A file of the same name that is not ours stays as it is. */
export function writeHomeTools(home: string): void {
  const inHome = `[ -n "$XYMONHOME" ] || export XYMONHOME=${shellQuoted(resolve(home))} ${FROM_OUTSIDE}=yes\n`;
  const bodies = [
    ...[...XYMON_COMMANDS, ...OLD_COMMANDS.keys()].map((name) => [name, inHome + runnerOf(name)]),
    ['bigboard', inHome + runnerOf()],
    // Sites built from source have one of these as their FPING.
    ...['xymonping', 'hobbitping'].map((name) => [name, 'PATH="$PATH:/usr/sbin:/usr/local/sbin" exec fping "$@"\n']),
  ];
  for (const [name = '', body = ''] of bodies) {
    const path = join(home, 'bin', name);
    if (startOf(path)?.startsWith(HEAD) ?? true) writeScript(path, HEAD + body);
  }
}

/**
 * The name of the command that a CMD's program stands for, if it is one of ours. That is a bare name, or one in the home's
 * bin/ unless the site has put a script of its own there. Anything else comes back as it is.
 */
export function programName(program: string, env: Environment): string {
  if (!program.includes('/')) return program;
  const [folder, name, home] = [dirname(resolve(program)), basename(program), resolve(setting('XYMONHOME', env))];
  if (folder === join(home, 'ext') && RETEST_SCRIPTS.includes(name)) return name.replace(/\.sh$/, '');
  if (folder !== join(home, 'bin') || !isHomeTool(name)) return program;
  const start = startOf(program) ?? HEAD;
  return start.startsWith('#!') && !start.startsWith(HEAD) ? program : name;
}
