import { PAST, type Route, VIEW } from '../http/route.js';
import { appFeed, criticalAppFeed } from './appfeed.js';
import { columnDoc } from './columndoc.js';
import { csvInfo } from './csvinfo.js';
import { hostList } from './hostlist.js';
import { perfdata } from './perfdata.js';

export const EXPORT_ROUTES: readonly Route[] = [
  { ...VIEW, names: ['appfeed.sh'], get: appFeed, post: appFeed },
  { ...VIEW, names: ['appfeed-critical.sh'], get: criticalAppFeed, post: criticalAppFeed },
  { ...VIEW, names: ['perfdata.sh', 'hobbit-perfdata.sh'], get: perfdata, post: perfdata },
  { ...VIEW, names: ['hostlist.sh', 'hobbit-hostlist.sh'], get: hostList, post: hostList },
  { ...VIEW, names: ['csvinfo.sh', 'bb-csvinfo.sh'], get: csvInfo },
  { ...PAST, names: ['columndoc.sh', 'hobbitcolumn.sh'], get: columnDoc },
];
