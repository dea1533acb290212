import { ADMIN, CHANGE, type Route, VIEW } from '../http/route.js';
import { acknowledgeCritical } from './acks.js';
import { changeCritical, editorPage } from './editor.js';
import { criticalView } from './view.js';

export const CRITICAL_ROUTES: readonly Route[] = [
  { ...VIEW, names: ['criticalview.sh', 'hobbit-nkview.sh'], get: criticalView },
  { ...CHANGE, names: ['ackinfo.sh', 'hobbit-ackinfo.sh'], post: acknowledgeCritical },
  { ...ADMIN, names: ['criticaleditor.sh', 'hobbit-nkedit.sh'], get: editorPage, post: changeCritical },
];
