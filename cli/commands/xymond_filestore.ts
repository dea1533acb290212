import { type FilestoreOptions, FilestoreWorker, ROLES } from '../../channels/filestore/worker.js';
import { setting } from '../../lib/config/settings.js';
import { UserError } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import { decodeText } from '../../lib/protocol/bytes.js';
import { defineWorker } from '../worker-command.js';

const FOLDERS = {
  status: 'XYMONRAWSTATUSDIR',
  data: 'XYMONDATADIR',
  notes: 'XYMONNOTESDIR',
  enadis: 'XYMONDISABLEDDIR',
} as const;

async function htmlOptions(folder: string, extension: string): Promise<FilestoreOptions['html']> {
  const [{ renderPage }, { statusParts }] = await Promise.all([
    import('../../web/frame.js'),
    import('../../web/status-text.js'),
  ]);
  return {
    folder,
    extension,
    render: (host, column, color, text) =>
      renderPage({
        template: 'status',
        title: decodeText(`${host} / ${column}`),
        color,
        ...statusParts(text),
      }),
  };
}

export default defineWorker({
  options: {
    status: { type: 'boolean', describe: 'Keep statuses, in $XYMONRAWSTATUSDIR (the default)' },
    data: { type: 'boolean', describe: 'Keep data messages, in $XYMONDATADIR' },
    notes: { type: 'boolean', describe: 'Keep notes, in $XYMONNOTESDIR' },
    enadis: { type: 'boolean', describe: 'Keep a file for each disable, in $XYMONDISABLEDDIR' },
    dir: { type: 'string', describe: 'Another folder' },
    only: { type: 'string', describe: 'Keep only the statuses of these columns' },
    html: { type: 'boolean', describe: 'Keep each status as a page too' },
    htmldir: { type: 'string', describe: 'Where those go (default: $XYMONHTMLSTATUSDIR)' },
    htmlext: { type: 'string', describe: 'How their names end (default: .html)' },
  },
  unsupported: ['multigraphs'],
  async createWorker(given) {
    const [role = 'status', other] = ROLES.filter((each) => given[each]);
    if (other) throw new UserError(`--${role} and --${other} each need a worker of their own`);
    const hasPages = role === 'status' && given.html;
    if (role !== 'status' && (given.html || given.only)) log.warn(`--html and --only have no effect with --${role}`);
    else if (!hasPages && (given.htmldir || given.htmlext))
      log.warn('--htmldir and --htmlext have no effect without --html');
    const extension = (given.htmlext || '.html').replace(/^(?=[^.])/, '.');
    return new FilestoreWorker({
      role,
      folder: given.dir || setting(FOLDERS[role]),
      only: role === 'status' && given.only ? given.only.toLowerCase().split(',') : undefined,
      html: hasPages ? await htmlOptions(given.htmldir || setting('XYMONHTMLSTATUSDIR'), extension) : undefined,
    });
  },
});
