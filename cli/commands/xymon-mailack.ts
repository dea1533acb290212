import { buffer } from 'node:stream/consumers';
import { errorText, UserError } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import { sendToDaemon } from '../../lib/protocol/send.js';
import { ackFor } from '../../server/mailack/reply.js';
import { defineCommand } from '../command.js';

/** It makes a mail server try again later. */
const TEMPORARY_FAILURE = 75;

export default defineCommand({
  usage: '[--debug] < MAIL',
  options: {},
  async run(): Promise<number> {
    let message: string;
    try {
      message = await ackFor(await buffer(process.stdin));
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      // A failure would make the mail bounce, perhaps to a sender that answers again.
      log.warn(error.message);
      return 0;
    }
    try {
      if (log.level === 'debug') process.stdout.write(`${message}\n`, 'latin1');
      else await sendToDaemon(message);
      return 0;
    } catch (error) {
      log.error(`cannot reach the daemon: ${errorText(error)}`);
      return TEMPORARY_FAILURE;
    }
  },
});
