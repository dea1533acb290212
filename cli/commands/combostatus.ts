import { logDiagnostics } from '../../lib/config/diagnostics.js';
import { restsWithout } from '../../lib/config/rest.js';
import { configFile, setting } from '../../lib/config/settings.js';
import { readSource } from '../../lib/config/source.js';
import { UserError } from '../../lib/process/errors.js';
import { askBoard } from '../../lib/protocol/board.js';
import { encodeText } from '../../lib/protocol/bytes.js';
import { parseColor, parseColors } from '../../lib/protocol/colors.js';
import { sendInCombos } from '../../lib/protocol/combo-sender.js';
import { extendedCombo } from '../../lib/protocol/extcombo.js';
import { comboStatuses, parseCombos } from '../../server/combostatus/combos.js';
import { defineCommand } from '../command.js';

export default defineCommand({
  usage: '[options]',
  options: {
    'error-colors': { type: 'string', describe: 'The colours that count as 0 (default: red)' },
    quiet: { type: 'boolean', describe: 'Leave the expression and its parts out of each status' },
    'no-update': { type: 'boolean', describe: 'Print the statuses, and send none' },
  },
  async run({ 'error-colors': colors = 'red', quiet = false, 'no-update': isDryRun }): Promise<void> {
    if (!colors.split(',').every(parseColor))
      throw new UserError(`--error-colors takes colours, but found "${colors}"`);
    const file = configFile('combo.cfg');
    if (restsWithout(file)) return;
    const { combos, diagnostics } = parseCombos(readSource(file));
    logDiagnostics(diagnostics);
    if (combos.length === 0) return;
    const rows = await askBoard('', 'hostname,testname,color');
    // What is unknown counts as working, so an empty board would make all green.
    if (rows.length === 0) throw new UserError('the daemon gave no board; see its --www-senders');
    const board = new Map(
      rows.map(([host = '', column = '', color = '']) => [
        `${host}.${column}`.toLowerCase(),
        parseColor(color) ?? 'clear',
      ]),
    );
    const options = { errorColors: parseColors(colors), isQuiet: quiet, cgiUrl: encodeText(setting('CGIBINURL')) };
    const statuses = comboStatuses(combos, board, options, Date.now() / 1000);
    if (isDryRun) return void process.stdout.write(`${extendedCombo(statuses)}\n`, 'latin1');
    await sendInCombos(statuses);
  },
});
