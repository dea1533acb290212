import { setTimeout as sleep } from 'node:timers/promises';
import { setting } from '../../lib/config/settings.js';
import { usesNats } from '../../lib/nats/settings.js';
import { errorText } from '../../lib/process/errors.js';
import { log } from '../../lib/process/log.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import { sendInCombos } from '../../lib/protocol/combo-sender.js';
import { daemonAddresses } from '../../lib/protocol/send.js';

/** To every server of the site. One that is away does not keep the results from the others. */
export async function deliver(messages: readonly Bytes[]): Promise<void> {
  const size = Math.max(0, parseInt(setting('MAXMSGSPERCOMBO'))) || messages.length;
  const pauseMs = Number(setting('SLEEPBETWEENMSGS')) / 1000;
  const sendings = daemonAddresses().map(async (address) => {
    for (let start = 0; start < messages.length; start += size) {
      await sendInCombos(messages.slice(start, start + size), undefined, address);
      if (pauseMs > 0) await sleep(pauseMs);
    }
  });
  const faults = (await Promise.allSettled(sendings)).filter((result) => result.status === 'rejected');
  // Daemons that share a state need only one of them to be told, and a run that fails too often is paused.
  if (usesNats() && faults.length < sendings.length) for (const { reason } of faults) log.warn(errorText(reason));
  else await Promise.all(sendings);
}

/** For a person to read. What a server sent must not be able to steer the terminal. */
export function print(messages: readonly Bytes[]): void {
  const texts = messages.map((message) => decodeText(message).replace(/[^\P{Cc}\t\r\n]|\r(?!\n)/gu, '.'));
  process.stdout.write(texts.map((text) => `${text.trimEnd().replace(/\n{3,}/g, '\n\n')}\n\n`).join(''));
}
