import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { NoProp } from './propagation.js';

type Texts =
  | 'pageset'
  | 'ignorecolumns'
  | 'includecolumns'
  | 'nongreen-colors'
  | 'nongreen-ignorecolumns'
  | 'eventignore'
  | 'recentgifs'
  | 'tooltips'
  | 'docurl'
  | 'doccgi'
  | 'rssversion'
  | 'rsslimit'
  | 'boardFilter';
type Flags =
  | 'pages-last'
  | 'no-showemptygroups'
  | 'sort-group-only-items'
  | 'doc-window'
  | 'critical-reds-only'
  | 'nongreen-ignorepurples'
  | 'nongreen-ignoredialups'
  | 'no-nongreen'
  | 'no-eventlog'
  | 'no-acklog';
type Numbers = 'max-eventcount' | 'max-eventtime' | 'max-ackcount' | 'max-acktime';

/** The options of xymongen that shape a set of pages. */
export type PageOptions = NoProp &
  Readonly<Partial<Record<Texts, string> & Record<Flags, boolean> & Record<Numbers, number>>>;

/** xymongen leaves its options beside its pages, so that the web server draws the same ones. */
export const OPTIONS_FILE = '.options.json';

/** Of a run that makes only the pages of trouble. */
export const TROUBLE_OPTIONS_FILE = 'nongreen.options.json';

export function readPageOptions(folder: string, file = OPTIONS_FILE): PageOptions | undefined {
  try {
    return JSON.parse(readFileSync(join(folder, file), 'utf8')) as PageOptions;
  } catch {
    return undefined;
  }
}
