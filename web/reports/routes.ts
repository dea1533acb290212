import { PAST, type Route, VIEW } from '../http/route.js';
import { certificateReport } from './certificates.js';
import { configurationReport } from './configuration.js';
import { datePage } from './date-page.js';
import { hostGraphsPage } from './host-graphs.js';
import { reportLog } from './report-log.js';
import { availabilityReport } from './report.js';

export const REPORT_ROUTES: readonly Route[] = [
  { ...PAST, names: ['report.sh', 'bb-rep.sh'], get: availabilityReport, post: availabilityReport },
  { ...PAST, names: ['reportlog.sh', 'bb-replog.sh'], get: reportLog, post: reportLog },
  { ...PAST, names: ['datepage.sh', 'bb-datepage.sh'], get: datePage, post: datePage },
  { ...VIEW, names: ['certreport.sh', 'hobbit-certreport.sh'], get: certificateReport },
  { ...VIEW, names: ['confreport.sh', 'hobbit-confreport.sh'], get: configurationReport },
  { ...VIEW, names: ['hostgraphs.sh', 'hobbit-hostgraphs.sh'], get: hostGraphsPage },
];
