// Templates as JavaScript. Compiling takes a short run longer than using them, so the build does it beforehand.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type Handlebars from 'handlebars';
import { packageRoot } from '../lib/process/installation.js';

const SOURCES = join(packageRoot, 'web', 'templates');
const COMPILED = join(packageRoot, 'dist', 'web', 'templates');

/** Told which names are helpers, it makes less code for all the others. */
const OPTIONS = { preventIndent: true, knownHelpersOnly: true, knownHelpers: { cgi: true, secure: true, same: true } };
export type HelperName = keyof typeof OPTIONS.knownHelpers;

/** Such as `frame` and `parts/grid`. */
export const templateNames = (): string[] =>
  readdirSync(SOURCES, { recursive: true, encoding: 'utf8' }).flatMap((file) => /.*(?=\.hbs$)/.exec(file) ?? []);

const sourceOf = (name: string): string => readFileSync(join(SOURCES, `${name}.hbs`), 'utf8').trimEnd();

/** Named by its source, so that an edited template never gets the old code. */
const compiledFile = (source: string): string =>
  join(COMPILED, `${createHash('sha1').update(source).digest('hex')}.js`);

function compile(source: string): string {
  const compiler = createRequire(import.meta.url)('handlebars') as typeof Handlebars;
  return `(${compiler.precompile(source, OPTIONS) as string})`;
}

/** An expression for `Handlebars.template`. */
export function templateCode(name: string): string {
  const source = sourceOf(name);
  const file = compiledFile(source);
  return existsSync(file) ? readFileSync(file, 'utf8') : compile(source);
}

export function compileTemplates(): void {
  rmSync(COMPILED, { recursive: true, force: true });
  mkdirSync(COMPILED, { recursive: true });
  for (const source of templateNames().map(sourceOf)) writeFileSync(compiledFile(source), compile(source));
}
