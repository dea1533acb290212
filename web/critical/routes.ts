import { ADMIN, CHANGE, type Route, VIEW } from '../http/route.js';
import { acknowledgeCritical } from './acks.js';
import { changeCritical, editorPage } from './editor.js';
import { criticalReport } from './report.js';
import { criticalView } from './view.js';

export const CRITICAL_ROUTES: readonly Route[] = [
  { ...VIEW, names: ['criticalview.sh', 'hobbit-nkview.sh'], get: criticalView },
  { ...VIEW, names: ['confreport-critical.sh', 'hobbit-confreport-critical.sh'], get: criticalReport },
  { ...CHANGE, names: ['ackinfo.sh', 'hobbit-ackinfo.sh'], post: acknowledgeCritical },
  { ...ADMIN, names: ['criticaleditor.sh', 'hobbit-nkedit.sh'], get: editorPage, post: changeCritical },
];
