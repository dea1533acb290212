import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Handlebars from 'handlebars';
import { packageRoot } from '../lib/process/installation.js';
import { cgiUrl, secureUrl } from './links.js';

const TEMPLATES = join(packageRoot, 'web', 'templates');
const templates = new Map<string, HandlebarsTemplateDelegate>();

function template(name: string): HandlebarsTemplateDelegate {
  let found = templates.get(name);
  if (!found) {
    const source = readFileSync(join(TEMPLATES, `${name}.hbs`), 'utf8').trimEnd();
    templates.set(name, (found = Handlebars.compile(source, { preventIndent: true })));
  }
  return found;
}

for (const file of readdirSync(join(TEMPLATES, 'parts'))) {
  const name = file.replace(/\.hbs$/, '');
  Handlebars.registerPartial(name, (view, options) => template(`parts/${name}`)(view, options));
}
Handlebars.registerHelper({
  cgi: (name: string) => cgiUrl(name),
  secure: (name: string) => secureUrl(name),
  same: (a: unknown, b: unknown) => a === b,
});

export function render(name: string, view: object): string {
  // Every attribute is quoted, so "=" needs no escape, and scripts that scrape links expect it plain.
  return template(name)(view).replaceAll('&#x3D;', '=');
}
