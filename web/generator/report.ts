// xymongen --reportopts
import { createWriteStream, existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { setting } from '../../lib/config/settings.js';
import { EventReader } from '../../lib/events/reader.js';
import { openEvents } from '../../lib/events/schema.js';
import { Timeline } from '../../lib/events/timeline.js';
import type { Page } from '../../lib/hosts/model.js';
import { allPages } from '../../lib/hosts/page-set.js';
import { errorCode, errorText, UserError } from '../../lib/process/errors.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import { COLORS } from '../../lib/protocol/colors.js';
import { isSafeName } from '../../lib/protocol/names.js';
import { clockSec } from '../../lib/time/clock.js';
import { renderPage } from '../frame.js';
import { Refusal } from '../http/refusal.js';
import { pageFile } from '../links.js';
import { Layout } from '../model/layout.js';
import { OPTIONS_FILE, type PageOptions } from '../model/options.js';
import type { Overview } from '../model/overview.js';
import { cellsOf, measure } from '../reports/figures.js';
import { StatusLog, type Style, styleNamed } from '../reports/outages.js';
import { type Period, upToNow } from '../reports/period.js';
import { csvHeadings, reportCsv } from '../reports/report-csv.js';
import { logUrl, type ReportLinks, reportTrail, reportView } from '../reports/report-views.js';
import { Publisher } from './publisher.js';

export interface ReportOrder {
  readonly reportopts: string;
  readonly folder: string | undefined;
  readonly csv: string | undefined;
  readonly csvdelim: string | undefined;
}

interface ReportOptions {
  readonly period: Period;
  /** The figures lead to reportlog.sh rather than to files. */
  readonly isDynamic: boolean;
  readonly style: Style;
}

function parseReportOptions(text: string, nowSec: number): ReportOptions {
  const [, start, end, dynamic, name = 'crit'] = /^(\d{1,10}):(\d{1,10})(?::([01])(?::(.+))?)?$/.exec(text) ?? [];
  const style = styleNamed(name);
  if (start === undefined || !style)
    throw new UserError(
      `--reportopts takes START:END:DYNAMIC:STYLE, with Unix times, 0 or 1, and crit, nongr or all, but found "${text}"`,
    );
  return { period: upToNow({ fromSec: Number(start), toSec: Number(end) }, nowSec), isDynamic: dynamic !== '0', style };
}

const linkBetween = (from: string, to: string): string =>
  posix
    .relative(posix.dirname(`/${from}`), `/${to}`)
    .split('/')
    .map(encodeURIComponent)
    .join('/');

/** A file beside its page for each status that was not green throughout. Returns their names, by `HOST|COLUMN`. */
function writeLogs(
  publisher: Publisher,
  overview: Overview,
  events: EventReader,
  { period, style }: ReportOptions,
): Map<Bytes, string> {
  const pages = allPages(overview.config.top);
  const files = new Map<Bytes, string>();
  const taken = new Set(pages.map(pageFile));
  for (const page of pages) {
    for (const row of overview.rowsOn(page)) {
      for (const { column, allHours } of cellsOf(row)) {
        const [key, name] = [`${row.name}|${column}`, `${row.name}-${column}`.slice(0, 200)];
        if (files.has(key) || COLORS.every((color) => color === 'green' || !allHours.seconds[color])) continue;
        const stem = posix.join(decodeText(page.path), isSafeName(name) ? decodeText(name) : 'status');
        let file = `${stem}.html`;
        // Host a-b with column c, and host a with column b-c.
        for (let count = 2; taken.has(file); count++) file = `${stem}-${count}.html`;
        taken.add(file);
        files.set(key, file);
        const log = new StatusLog(events, row.name, column, period);
        const trail = reportTrail(page, (each) => linkBetween(file, pageFile(each)));
        publisher.write(
          file,
          renderPage({ ...log.view(row.items, style, log.spells(style)), trail }, { isReport: true }),
        );
      }
    }
  }
  return files;
}

function writePages(folder: string, overview: Overview, events: EventReader, options: ReportOptions): void {
  const { period, isDynamic, style } = options;
  const publisher = new Publisher(folder);
  const logs = isDynamic ? undefined : writeLogs(publisher, overview, events, options);
  const linksOn = (page: Page): ReportLinks => ({
    pageUrl: (other) => linkBetween(pageFile(page), pageFile(other)),
    logUrl(host, { column }) {
      const file = logs?.get(`${host}|${column}`);
      if (logs) return file && linkBetween(pageFile(page), file);
      return logUrl(host, column, period, { STYLE: style });
    },
  });
  for (const page of allPages(overview.config.top))
    publisher.write(pageFile(page), renderPage(reportView(overview, page, period, linksOn(page)), { isReport: true }));
}

async function write({ reportopts, folder, csv, csvdelim = ',' }: ReportOrder, options: PageOptions): Promise<void> {
  const report = parseReportOptions(reportopts, clockSec());
  csvHeadings(csvdelim);
  if (!folder && !csv) throw new UserError('--reportopts needs a FOLDER for its pages, or --csv=FILE');
  if (folder && existsSync(join(folder, OPTIONS_FILE)))
    throw new UserError(`${folder} holds the live pages; give the report a folder of its own`);
  const path = setting('BIGBOARD_HISTORY_DB');
  if (!existsSync(path)) throw new UserError(`there is no history yet at ${path}`);
  const config = new Layout().current(options.pageset);
  const database = openEvents(path);
  try {
    const record = { events: new EventReader(database), timeline: new Timeline(database) };
    const overview = await measure(record, { config, options, period: report.period, page: config.top });
    if (folder) writePages(folder, overview, record.events, report);
    if (csv) await pipeline(reportCsv(overview, report.period, csvdelim), createWriteStream(csv));
  } finally {
    database.close();
  }
}

export async function generateReport(order: ReportOrder, options: PageOptions): Promise<void> {
  await write(order, options).catch((error: unknown) => {
    const isExpected = error instanceof Refusal || errorCode(error) !== undefined;
    throw isExpected ? new UserError(`cannot make the report: ${errorText(error)}`) : error;
  });
}
