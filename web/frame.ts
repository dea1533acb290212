// What surrounds every page: the colour, the menus, and what its script has to follow.
import { setting } from '../lib/config/settings.js';
import type { Color } from '../lib/protocol/colors.js';
import { API, ASSET_FOLDER, basePath, cgiUrl, type Link, secureUrl, webRoot, withQuery } from './links.js';
import { render } from './render.js';

/** A template, and all that it and the frame show. */
export interface PageView extends Record<string, unknown> {
  readonly template: string;
  readonly title: string;
  /** Missing on a page that shows no state. */
  readonly color?: Color | undefined;
  readonly trail?: readonly Link[];
  /** It is kept current: for changes of one host, of a page's hosts, or with neither, for all. */
  readonly follows?: { readonly host?: string; readonly page?: string | undefined } | undefined;
  /** The menus keep to this set of pages, and this moment of the past. */
  readonly root?: string;
  readonly at?: number;
  /** Says that what it shows cannot be trusted. */
  readonly alarm?: string | undefined;
  /** HTML from `graphsHtml`. */
  readonly graphs?: string | undefined;
}

/** What the frame knows of the request, or of the generated file. */
export interface Surroundings {
  /** On a generated page: its file, by which its script finds it in the pulse. */
  readonly file?: string;
  /** A stored report, beside which there are no grids of problems. */
  readonly isReport?: boolean;
  /** The path, to mark in the menus. */
  readonly path?: string;
  readonly account?: { readonly name: string | undefined; readonly loginUrl: string; readonly canLogOut: boolean };
  /** What has just been done. */
  readonly flash?: string | undefined;
  /** That of the live board, from before the page was made. */
  readonly version?: number;
  /** The name of the copied record that is shown. */
  readonly copy?: string | undefined;
}

const STYLES = ['style.css', 'forms.css', 'board.css', 'lists.css', 'reports.css', 'critical.css'];
const GRAPH_STYLES = ['uplot/uPlot.min.css', 'graphs.css'];

type Entry = readonly [label: string, url: string, worksOnCopy?: true];

function menus(root: string, at: number | undefined, { path, copy, isReport }: Surroundings): object[] {
  const board = (name: string): string => withQuery(`${root}/${name}.html`, { at });
  const grids: Entry[] = isReport
    ? []
    : [
        ['Grid', board('nongreen'), true],
        ['Red only', board('red'), true],
      ];
  const all: [label: string, ...Entry[]][] = [
    ['Overview', ['', board('xymon'), true]],
    ['Problems', ['List, worst first', cgiUrl('problems')], ...grids, ['Critical systems', cgiUrl('criticalview.sh')]],
    [
      'Logs',
      ['Events', cgiUrl('eventlog.sh'), true],
      ['Notifications', cgiUrl('notifications.sh'), true],
      ['Acknowledgements', cgiUrl('acknowledgements.sh'), true],
      ['Top changes', cgiUrl('topchanges.sh'), true],
    ],
    [
      'Reports',
      ['Availability', cgiUrl('report.sh'), true],
      ['Graphs across hosts', cgiUrl('hostgraphs.sh')],
      ['Export figures', cgiUrl('perfdata.sh')],
      ['Certificates', cgiUrl('certreport.sh')],
      ['Configuration', cgiUrl('confreport.sh')],
      ['Critical configuration', cgiUrl('confreport-critical.sh')],
      ['Ghosts', cgiUrl('ghostlist.sh')],
    ],
    [
      'Manage',
      ['Disable and enable', secureUrl('enadis.sh')],
      ['Critical systems', secureUrl('criticaleditor.sh')],
      ['Users', secureUrl('useradm.sh')],
      ['Who did what', secureUrl('audit')],
    ],
  ];
  return all.flatMap(([label, ...entries]) => {
    const links = entries
      .filter(([, , worksOnCopy]) => worksOnCopy ?? copy === undefined)
      .map(([name, url]) => ({ label: name, url, isCurrent: url.replace(/\?.*/, '') === path }));
    const isCurrent = links.some((link) => link.isCurrent);
    return links.length ? { label, isCurrent, links, url: links.length === 1 && links[0]?.url } : [];
  });
}

export function renderPage(view: PageView, around: Surroundings = {}): string {
  const [{ root = webRoot(), at }, { copy }] = [view, around];
  const follows = copy === undefined && view.follows;
  return render('frame', {
    ...{ ...view, ...around, root },
    follows,
    isCurrent: follows || around.file,
    styles: [...STYLES, ...(view.graphs ? GRAPH_STYLES : [])],
    assets: `${webRoot()}/${ASSET_FOLDER}`,
    events: `${basePath()}${API}/events`,
    banner: copy === undefined ? setting('BIGBOARD_WEB_BANNER') : `A copy of the event record, read-only: ${copy}`,
    menus: menus(root, at, around),
    content: render(view.template, view),
  });
}
