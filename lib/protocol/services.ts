// The services of protocols.cfg, for all that need only their names. xymonnet reads the rest.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { SHIPPED_ETC, siteFile } from '../config/settings.js';
import { meaningfulLines, readSource, type Source } from '../config/source.js';
import type { Bytes } from './bytes.js';

/** The site's protocols.cfg adds to the shipped one. */
export function protocolSources(): Source[] {
  const files = new Set([join(SHIPPED_ETC, 'protocols.cfg'), siteFile('protocols.cfg')]);
  return [...files].filter((file) => existsSync(file)).map((file) => readSource(file));
}

/** Of a line like `[pop3|pop-3]`. Nothing for any other. */
export function sectionNames(line: Bytes): Bytes[] | undefined {
  return /^\[(.+?)\][ \t]*(?:#.*)?$/s.exec(line)?.[1]?.match(/[^| \t]+/g) ?? undefined;
}

export function serviceNames(): Bytes[] {
  return protocolSources()
    .flatMap((source) => meaningfulLines(source))
    .flatMap(({ text }) => sectionNames(text) ?? []);
}
