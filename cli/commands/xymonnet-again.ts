import { restsWithout } from '../../lib/config/rest.js';
import { readRetests, retestFile } from '../../server/net/failures.js';
import { defineCommand, parseArguments } from '../command.js';

export default defineCommand({
  usage: '',
  options: {},
  async run(): Promise<void> {
    if (restsWithout(retestFile())) return;
    const words = readRetests();
    if (words.every((word) => word.startsWith('--'))) return;
    const { default: xymonnet } = await import('./xymonnet.js');
    const { options, operands } = parseArguments(xymonnet, words);
    await xymonnet.run(options, operands);
  },
});
