import { createRequire } from 'node:module';
import { basename } from 'node:path';
import { runInThisContext } from 'node:vm';
import type Handlebars from 'handlebars';
import { cgiUrl, secureUrl } from './links.js';
import { type HelperName, templateCode, templateNames } from './template-code.js';

const runtime = createRequire(import.meta.url)('handlebars/dist/handlebars.runtime.min.js') as typeof Handlebars;

const ENTITIES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#x27;',
  '`': '&#x60;',
};

/** Every attribute is quoted, so "=" needs no escape, and scripts that scrape links expect it plain. */
export const escapeHtml = (text: string): string => text.replace(/[&<>"'`]/g, (character) => ENTITIES[character] ?? '');

const templates = new Map<string, HandlebarsTemplateDelegate>();

function template(name: string): HandlebarsTemplateDelegate {
  let found = templates.get(name);
  if (!found) {
    const compiled = runInThisContext(templateCode(name), `${name}.hbs`) as TemplateSpecification;
    templates.set(name, (found = runtime.template(compiled)));
  }
  return found;
}

runtime.Utils.escapeExpression = (value?: string | number | boolean | null) => escapeHtml(String(value ?? ''));
for (const name of templateNames().filter((each) => each.startsWith('parts/'))) {
  runtime.registerPartial(basename(name), (view, options) => template(name)(view, options));
}
runtime.registerHelper({
  cgi: (name: string) => cgiUrl(name),
  secure: (name: string) => secureUrl(name),
  same: (a: unknown, b: unknown) => a === b,
} satisfies Record<HelperName, unknown>);

export const render = (name: string, view: object): string => template(name)(view);
