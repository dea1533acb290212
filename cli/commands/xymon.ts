import { errorText, UserError } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import { deliver, exitCodeFor, recipientsOf } from '../../server/sender/deliver.js';
import { messagesOf } from '../../server/sender/input.js';
import { defineCommand } from '../command.js';
import { credentialFiles, TLS_OPTIONS } from '../tls-options.js';

export default defineCommand({
  usage: '[options] RECIPIENT MESSAGE\n\nThe MESSAGE @ is all of standard input; - is each line of it',
  operands: 'any',
  options: {
    merge: { type: 'boolean', describe: 'Send MESSAGE as the first line, and standard input after it' },
    timeout: { type: 'number', describe: 'Give up after this many seconds of silence (default: 15)' },
    response: { type: 'boolean', describe: 'Print the replies to the lines of - too' },
    proxy: { type: 'string', describe: 'Reach an http:// recipient through this proxy' },
    ...TLS_OPTIONS,
  },
  async run({ merge = false, timeout = 15, response, proxy, ...tls }, operands): Promise<number> {
    const [recipient, argument] = operands;
    if (!recipient || !argument || operands.length > 2) {
      throw new UserError('expected a recipient and one message in quotes, like: xymon 127.0.0.1 "ping"');
    }
    const printsReply = argument !== '-' || merge || response;
    const credentials = credentialFiles(tls, recipientsOf(recipient, 'status'));
    let exitCode = 0;
    for await (const message of messagesOf(argument, merge)) {
      let isAnswered = false;
      for (const server of recipientsOf(recipient, message)) {
        log.debug(`sending ${message.length} bytes to ${server}`);
        try {
          const reply = await deliver(server, message, { timeoutMs: timeout * 1000, proxy, credentials });
          if (printsReply && !isAnswered) process.stdout.write(reply, 'latin1');
          isAnswered = true;
        } catch (error) {
          log.error(`cannot send to ${server}: ${errorText(error)}`);
          exitCode = exitCodeFor(error);
        }
      }
    }
    return exitCode;
  },
});
