import { setting } from '../../../lib/config/settings.js';
import { errorText } from '../../../lib/process/errors.js';
import { runProgram } from '../../../lib/process/run.js';
import { type Bytes, decodeText } from '../../../lib/protocol/bytes.js';
import { isFinal, siteMailServer, smtpOptions } from '../../../lib/protocol/smtp.js';
import type { Message } from '../message.js';
import { body, subject } from '../wording.js';
import { type Delivery, type Method, Refused } from './method.js';

/** MAIL and MAILC are the operator's own, and so a shell's. The subject and the address go by argument. */
async function byCommand({ destination, timeoutMs }: Delivery, title: string | undefined, text: Bytes): Promise<void> {
  const address = decodeText(destination.address);
  const command = setting(title === undefined ? 'MAILC' : 'MAIL');
  if (address.startsWith('-')) throw new Refused(`${command} would take the address for an option`);
  // Some versions of mail obey a line that starts with a tilde.
  const input = text.replace(/^~/gm, ' ~');
  const args = ['-c', `${command} "$@"`, 'sh', ...(title === undefined ? [] : [title]), address];
  const { fault } = await runProgram('/bin/sh', args, { timeoutMs, input, errors: 'report' });
  if (fault) throw new Error(`${command} failed: ${fault}`);
}

/** Where a server puts off some addresses of a list, the others must not get the mail again with each try. */
const reached = new WeakMap<Message, Set<string>>();

async function bySmtp(
  { destination, messages, timeoutMs }: Delivery,
  title: string | undefined,
  text: Bytes,
): Promise<void> {
  const { createTransport } = await import('nodemailer');
  const newest = messages.at(-1) ?? messages[0];
  const done = reached.get(newest) ?? new Set<string>();
  const to = decodeText(destination.address)
    .split(',')
    .filter(Boolean)
    .map((each) => ({ name: '', address: each.includes('@') ? each : `${each}@${setting('MACHINEDOTS')}` }));
  const isWaiting = (address: string): boolean => !done.has(`${destination.line} ${address.toLowerCase()}`);
  const from = setting('BIGBOARD_SMTP_FROM');
  const transport = createTransport(smtpOptions(siteMailServer(), timeoutMs));
  try {
    const {
      accepted,
      rejected,
      rejectedErrors = [],
    } = await transport.sendMail({
      from,
      to,
      envelope: { from, to: to.filter(({ address }) => isWaiting(address)) },
      subject: title,
      text: decodeText(text) || '\n',
      headers: { 'Auto-Submitted': 'auto-generated' },
    });
    if (rejected.length === 0) return;
    for (const address of accepted) done.add(`${destination.line} ${address.toLowerCase()}`);
    reached.set(newest, done);
    const reason = `the mail server took it for the others, but not for ${rejected.join(', ')}`;
    throw rejectedErrors.every(isFinal) ? new Refused(reason) : new Error(reason);
  } catch (error) {
    throw isFinal(error) ? new Refused(errorText(error)) : error;
  } finally {
    transport.close();
  }
}

export const mail: Method = {
  keyword: 'MAIL',
  takes: 'addresses',
  send(delivery) {
    const { destination, messages, showsLine } = delivery;
    const title = subject(messages, destination, showsLine);
    const send = setting('BIGBOARD_SMTP_URL') ? bySmtp : byCommand;
    return send(delivery, title && decodeText(title), body(messages, destination.format));
  },
};
