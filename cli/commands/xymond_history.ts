import { BbFiles } from '../../channels/history/bb-files.js';
import { HistoryWorker } from '../../channels/history/worker.js';
import { setting } from '../../lib/config/settings.js';
import { writePidFile } from '../../lib/process/detach.js';
import { defineWorker } from '../worker-command.js';

export default defineWorker({
  options: {
    'bb-files': { type: 'boolean', describe: "Also write Big Brother's hist/, histlogs/ and allevents" },
    histdir: { type: 'string', describe: 'Where hist/ is (default: $XYMONHISTDIR); implies --bb-files' },
    histlogdir: { type: 'string', describe: 'Where histlogs/ is (default: $XYMONHISTLOGS); implies --bb-files' },
    'minimum-free': { type: 'number', describe: 'Write no histlogs/ with less than this percentage free (default: 5)' },
    pidfile: { type: 'string', describe: 'Write the process id here' },
  },
  createWorker({ 'bb-files': isAsked, histdir, histlogdir, 'minimum-free': leastFree = 5, pidfile }) {
    if (pidfile) writePidFile(pidfile);
    const writesFiles = isAsked || histdir || histlogdir || setting('BIGBOARD_HISTORY_FILES') === 'TRUE';
    const folders = { hist: histdir || setting('XYMONHISTDIR'), histlogs: histlogdir || setting('XYMONHISTLOGS') };
    return new HistoryWorker(writesFiles ? new BbFiles(folders, leastFree) : undefined);
  },
});
