import { runWorkerOnStream, type Worker } from '../channels/transport/worker.js';
import { stopRequested } from '../lib/process/lifecycle.js';
import { type Command, defineCommand, type Options, type Values } from './command.js';

/** A command that is nothing but a worker: inside xymond_channel, or on its standard input. */
export function defineWorker<const Of extends Options>(
  command: Pick<Command<Of>, 'options' | 'meaningless' | 'unsupported'> & {
    createWorker(options: Values<Of>): Worker | Promise<Worker>;
  },
): Command {
  return defineCommand({
    ...command,
    usage: '[options] < MESSAGES',
    run: async (options) => runWorkerOnStream(await command.createWorker(options), process.stdin, stopRequested()),
  });
}
