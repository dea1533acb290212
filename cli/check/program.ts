import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';
import { didYouMean } from '../../lib/config/nearest.js';
import { currentCommand } from '../../lib/config/old-names.js';
import type { Environment } from '../../lib/config/settings.js';
import { programName } from '../../lib/process/home-tools.js';
import { CATALOG } from '../catalog.js';
import type { Findings } from './findings.js';

/** The name of our command that the launcher runs for this program, if it runs one. */
export function builtInFor(program: string, env: Environment): string | undefined {
  const name = currentCommand(programName(program, env));
  return CATALOG.has(name) ? name : undefined;
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Why an external program cannot be run, if it cannot. */
export function programFault(program: string, env: Environment, findings: Findings): string | undefined {
  const isPath = program.includes('/');
  const folders = isPath ? [''] : (env.PATH ?? '/usr/bin:/bin').split(delimiter);
  const existing = folders.map((folder) => resolve(folder, program)).filter((path) => findings.exists(path));
  if (existing.some(isExecutable)) return undefined;
  if (existing[0]) return `expected a program, but ${existing[0]} is not executable`;
  if (isPath) return `expected a program, but there is none at ${program}`;
  return `expected a command of Bigboard or a program on the PATH, but found "${program}"${didYouMean(program, [...CATALOG.keys()])}`;
}
