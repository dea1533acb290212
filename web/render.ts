import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type handlebars from 'handlebars';
import { packageRoot } from '../lib/process/installation.js';
import { cgiUrl, secureUrl } from './links.js';

// The one-file build loads and compiles in half the time, since it makes no source maps.
const Handlebars = createRequire(import.meta.url)('handlebars/dist/handlebars.min.js') as typeof handlebars;

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#x27;', '`': '&#x60;' };
/** Every attribute is quoted, so "=" needs no escape, and scripts that scrape links expect it plain. */
export const escapeHtml = (text: string): string => text.replace(/[&<>"'`]/g, (character) => ENTITIES[character] ?? '');
Handlebars.Utils.escapeExpression = (value?: string | number | boolean | null) => escapeHtml(String(value ?? ''));

const HELPERS = {
  cgi: (name: string) => cgiUrl(name),
  secure: (name: string) => secureUrl(name),
  same: (a: unknown, b: unknown) => a === b,
};
/** Told which names are helpers, it makes less code for all the others. */
const COMPILING: CompileOptions = {
  preventIndent: true,
  knownHelpersOnly: true,
  knownHelpers: Object.fromEntries(Object.keys(HELPERS).map((name) => [name, true])),
};

const TEMPLATES = join(packageRoot, 'web', 'templates');
const templates = new Map<string, HandlebarsTemplateDelegate>();

function template(name: string): HandlebarsTemplateDelegate {
  let found = templates.get(name);
  if (!found) {
    const source = readFileSync(join(TEMPLATES, `${name}.hbs`), 'utf8').trimEnd();
    templates.set(name, (found = Handlebars.compile(source, COMPILING)));
  }
  return found;
}

for (const file of readdirSync(join(TEMPLATES, 'parts'))) {
  const name = file.replace(/\.hbs$/, '');
  Handlebars.registerPartial(name, (view, options) => template(`parts/${name}`)(view, options));
}
Handlebars.registerHelper(HELPERS);

export const render = (name: string, view: object): string => template(name)(view);
