// report.sh
import { Readable } from 'node:stream';
import { setting } from '../../lib/config/settings.js';
import type { HostsConfig, Page } from '../../lib/hosts/model.js';
import { allPages } from '../../lib/hosts/page-set.js';
import { decodeText, encodeText } from '../../lib/protocol/bytes.js';
import type { PageView } from '../frame.js';
import type { Query } from '../http/query.js';
import { forbidden, invalid, Refusal } from '../http/refusal.js';
import type { Answer, Visit } from '../http/route.js';
import { cgiUrl, type Parameters, prefixOf } from '../links.js';
import { type PageOptions, readPageOptions } from '../model/options.js';
import { checkSight } from '../pages/place.js';
import { CSV_TYPE } from '../views/csv.js';
import { paged } from '../views/paging.js';
import { measure } from './figures.js';
import { type Style, styleNamed } from './outages.js';
import { askedPeriod, dayText, handyPeriods, type Period, periodTexts, upToNow } from './period.js';
import { csvHeadings, reportCsv } from './report-csv.js';
import { logUrl, offendersUnder, offenderViews, reportHeading, type ReportLinks, reportView } from './report-views.js';

const HOSTS_A_PAGE = 100;
const OFFENDERS_A_PAGE = 200;
const COLUMN_LISTS = /--(ignorecolumns|nopropred|nopropyellow)=["']?([^\s"']*)/g;

export function askedStyle(query: Query): Style {
  const style = styleNamed(query.get('style') || 'crit');
  if (!style) throw invalid('style takes crit, nongr or all.');
  return style;
}

/** `suburl` is a page's path, or the address of its file or folder. */
export function askedPage({ query, viewer }: Visit, { top }: HostsConfig): Page {
  const written = (query.get('suburl') ?? '').replace(/#.*/s, '');
  const pathIn = (url: string): string => encodeText(url.replace(/[^/]*\.html$/, '').replace(/^\/+|\/+$/g, ''));
  const prefix = `${prefixOf('XYMONWEB')}/`;
  const paths = [written, ...(written.startsWith(prefix) ? [written.slice(prefix.length)] : [])].map(pathIn);
  const page = allPages(top).find(({ path }) => paths.includes(path));
  if (page) return page;
  if (!viewer.seesAll) throw forbidden();
  throw new Refusal(404, 'No such page', `hosts.cfg has no page "${written}". suburl takes a path such as branch/lab.`);
}

export const reportUrl = (period: Period, page: Page, more: Parameters = {}): string =>
  cgiUrl('report.sh', { ...periodTexts(period), suburl: decodeText(page.path) || undefined, ...more });

/** Those of the live pages, unless XYMONGENREPOPTS has its own. */
function reportOptions(): PageOptions {
  const own = [...(process.env.XYMONGENREPOPTS ?? '').matchAll(COLUMN_LISTS)].map(
    ([, name = '', list]) => [name, list] as const,
  );
  return { ...readPageOptions(setting('XYMONWWWDIR')), pageset: undefined, ...Object.fromEntries(own) };
}

function chooser(nowSec: number, page: Page, style: string | undefined, current: Period | undefined): object {
  const periods = handyPeriods(nowSec);
  const { fromSec, toSec } = current ?? periods.get('this-month') ?? { fromSec: nowSec, toSec: nowSec };
  return {
    periods: [...periods].map(([name, period]) => ({
      label: name.replaceAll('-', ' ').replace(/^./, (first) => first.toUpperCase()),
      url: reportUrl(period, page, { style }),
      isCurrent: period.fromSec === current?.fromSec && period.toSec === current.toSec,
    })),
    ...{ start: dayText(fromSec), end: dayText(toSec), suburl: decodeText(page.path), style },
  };
}

export async function availabilityReport(visit: Visit): Promise<Answer> {
  const { services, viewer, query, nowSec, request } = visit;
  const config = services.hosts();
  const page = askedPage(visit, config);
  const style = query.get('style') ? askedStyle(query) : undefined;
  const asked = askedPeriod(query, nowSec);
  const form = chooser(nowSec, page, style, asked);
  if (!asked) {
    if (query.get('DoCSV') !== undefined) throw invalid('A report needs a period, such as period=last-month.');
    return { template: 'report', title: 'Availability', form, emptyText: 'Choose a period.' };
  }
  const period = upToNow(asked, nowSec);
  const delimiter = query.get('DoCSV') === undefined ? undefined : query.get('csvdelim') || ',';
  // Once the download has begun, it is too late to refuse.
  if (delimiter) csvHeadings(delimiter);
  // The result gets an address that can be pasted.
  else if (request.method === 'POST') return { redirect: reportUrl(asked, page, { style }) };

  const options = reportOptions();
  const overview = await measure(services.record, { config, options, period, page, sight: viewer });
  checkSight(visit, overview, page);
  if (delimiter) {
    const fileName = `availability-${dayText(period.fromSec)}-${dayText(period.toSec)}.csv`;
    return {
      type: CSV_TYPE,
      fileName,
      body: Readable.from(reportCsv(overview, period, delimiter), { objectMode: false }),
    };
  }
  const links: ReportLinks = {
    pageUrl: (each) => reportUrl(asked, each, { style }),
    logUrl: (host, { column }) => logUrl(host, column, asked, { STYLE: style }),
  };
  const worstUrl = reportUrl(asked, page, { style, view: 'worst' });
  const grid = (): PageView => {
    const { shown, pager } = paged(overview.rowsOn(page), HOSTS_A_PAGE, query, links.pageUrl(page));
    return { ...reportView(overview, page, period, links, shown), pager, worstUrl };
  };
  const worst = (): PageView => {
    const { shown, pager } = paged(offendersUnder(overview, page), OFFENDERS_A_PAGE, query, worstUrl);
    return {
      ...reportHeading(overview, page, period, links),
      ...{ offenders: offenderViews(shown, links), pager, gridUrl: links.pageUrl(page) },
      emptyText: shown.length === 0 && 'Nothing was down in this period.',
    };
  };
  const view = query.get('view') || 'grid';
  if (view !== 'grid' && view !== 'worst') throw invalid('view takes grid or worst.');
  return { ...(view === 'grid' ? grid() : worst()), form };
}
