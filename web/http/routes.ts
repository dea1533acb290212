import { act } from '../actions/form.js';
import { oldAcknowledge, oldMaintenance } from '../actions/old-forms.js';
import { postMessage } from '../actions/post-message.js';
import { CRITICAL_ROUTES } from '../critical/routes.js';
import { EXPORT_ROUTES } from '../exports/routes.js';
import { auditPage } from '../pages/audit.js';
import { boardPages, snapshotPage, troubleGrid } from '../pages/board.js';
import { ackLog, eventLog, notificationLog } from '../pages/event-log.js';
import { findHost } from '../pages/find-host.js';
import { ghostList } from '../pages/ghosts.js';
import { historyPage } from '../pages/history.js';
import { logIn, loginPage, logOut } from '../pages/login.js';
import { maintenancePage } from '../pages/maintenance.js';
import { pastStatusPage } from '../pages/past-status.js';
import { problemList } from '../pages/problems.js';
import { showGraph } from '../pages/showgraph.js';
import { statusPage } from '../pages/status.js';
import { topChanges } from '../pages/top-changes.js';
import { changePassword, changeUsers, passwordPage, usersPage } from '../pages/users.js';
import { REPORT_ROUTES } from '../reports/routes.js';
import { ADMIN, CHANGE, PAST, PUBLIC, type Route, VIEW } from './route.js';

/** Every page. A row cannot compile without saying who may have it. */
export const ROUTES: readonly Route[] = [
  { ...PAST, under: 'XYMONWEB', names: ['*'], get: boardPages },
  { ...PAST, names: ['nongreen.sh'], get: troubleGrid },
  { ...PAST, names: ['snapshot.sh', 'bb-snapshot.sh'], get: snapshotPage },
  { ...VIEW, names: ['problems'], get: problemList },
  { ...PAST, names: ['findhost.sh', 'bb-findhost.sh'], get: findHost, post: findHost },
  { ...PAST, names: ['svcstatus.sh', 'bb-hostsvc.sh'], get: statusPage },
  { ...VIEW, names: ['showgraph.sh', 'hobbitgraph.sh'], get: showGraph },
  { ...VIEW, access: 'all', names: ['ghostlist.sh', 'hobbit-ghosts.sh'], get: ghostList },

  { ...PAST, names: ['history.sh', 'bb-hist.sh'], get: historyPage },
  { ...PAST, names: ['historylog.sh', 'bb-histlog.sh'], get: pastStatusPage },
  { ...PAST, names: ['eventlog.sh', 'bb-eventlog.sh'], get: eventLog },
  { ...PAST, names: ['notifications.sh', 'hobbit-notifylog.sh'], get: notificationLog },
  { ...PAST, names: ['acknowledgements.sh'], get: ackLog },
  { ...PAST, names: ['topchanges.sh', 'hobbit-topchanges.sh'], get: topChanges },

  { ...PUBLIC, names: ['login'], get: loginPage, post: logIn },
  { ...PUBLIC, names: ['logout'], post: logOut },
  { ...VIEW, access: 'public', names: ['xymoncgimsg.cgi', 'bbmessage.cgi'], readsBody: true, post: postMessage },
  { ...CHANGE, names: ['act'], post: act },
  { ...CHANGE, names: ['acknowledge.sh', 'bb-ack.sh'], get: oldAcknowledge, post: oldAcknowledge },
  { ...CHANGE, names: ['enadis.sh', 'hobbit-enadis.sh'], get: maintenancePage, post: oldMaintenance },
  { ...CHANGE, names: ['chpasswd.sh'], get: passwordPage, post: changePassword },
  { ...ADMIN, names: ['useradm.sh', 'hobbit-useradm.sh'], get: usersPage, post: changeUsers },
  { ...ADMIN, names: ['audit'], get: auditPage },

  ...CRITICAL_ROUTES,
  ...REPORT_ROUTES,
  ...EXPORT_ROUTES,
];
