import { CaptureWorker } from '../../channels/capture/worker.js';
import { errorText, UserError } from '../../lib/process/errors.js';
import { encodeText } from '../../lib/protocol/bytes.js';
import { parseColor, parseColors } from '../../lib/protocol/colors.js';
import { compilePattern, type Pattern } from '../../lib/regex/pattern.js';
import { defineWorker } from '../worker-command.js';

function patternOf(option: string, source: string | undefined): Pattern | undefined {
  try {
    return source ? compilePattern(encodeText(source)) : undefined;
  } catch (error) {
    throw new UserError(`--${option} takes a regular expression, but found "${source ?? ''}": ${errorText(error)}`);
  }
}

export default defineWorker({
  options: {
    hosts: { type: 'string', describe: 'Only hosts that match this pattern' },
    exhosts: { type: 'string', describe: 'No hosts that match this one' },
    tests: { type: 'string', describe: 'Only columns that match this pattern' },
    extests: { type: 'string', describe: 'No columns that match this one' },
    colors: { type: 'string', describe: 'Only these colours' },
    'batch-command': { type: 'string', describe: 'A shell command that gets the messages, in place of the output' },
    'batch-timeout': { type: 'number', describe: 'It runs once none has come for this many seconds (default: 0)' },
  },
  // Each message says what kind it is.
  meaningless: ['client'],
  createWorker({ hosts, exhosts, tests, extests, colors, 'batch-command': command, 'batch-timeout': quietSec = 0 }) {
    if (colors?.split(',').every(parseColor) === false)
      throw new UserError(`--colors takes colours, but found "${colors}"`);
    if (quietSec && !command) throw new UserError('--batch-timeout needs a --batch-command');
    return new CaptureWorker({
      hosts: patternOf('hosts', hosts),
      exceptHosts: patternOf('exhosts', exhosts),
      tests: patternOf('tests', tests),
      exceptTests: patternOf('extests', extests),
      colors: colors === undefined ? undefined : parseColors(colors),
      batch: command ? { command, quietMs: 1000 * quietSec } : undefined,
    });
  },
});
