import { readFileSync } from 'node:fs';
import { setting } from '../../../lib/config/settings.js';
import { errorText } from '../../../lib/process/errors.js';
import { runProgram } from '../../../lib/process/run.js';
import { type Bytes, decodeText } from '../../../lib/protocol/bytes.js';
import { body, subject } from '../wording.js';
import { type Method, Refused } from './method.js';

/** MAIL and MAILC are the operator's own, and so a shell's. The subject and the address go by argument. */
async function byCommand(address: string, title: string | undefined, text: Bytes, timeoutMs: number): Promise<void> {
  const command = setting(title === undefined ? 'MAILC' : 'MAIL');
  if (address.startsWith('-')) throw new Refused(`${command} would take the address for an option`);
  // Some versions of mail obey a line that starts with a tilde.
  const input = text.replace(/^~/gm, ' ~');
  const args = ['-c', `${command} "$@"`, 'sh', ...(title === undefined ? [] : [title]), address];
  const { fault } = await runProgram('/bin/sh', args, { timeoutMs, input, errors: 'report' });
  if (fault) throw new Error(`${command} failed: ${fault}`);
}

function smtpOptions(timeoutMs: number): object {
  const url = URL.parse(setting('BIGBOARD_SMTP_URL'));
  const [tls, authority] = [setting('BIGBOARD_SMTP_TLS'), setting('BIGBOARD_SMTP_CA')];
  if (!url || !/^smtps?:$/.test(url.protocol))
    throw new Error('BIGBOARD_SMTP_URL must look like smtp://user:password@host:587');
  if (!['auto', 'required', 'off'].includes(tls))
    throw new Error(`BIGBOARD_SMTP_TLS takes auto, required or off, but found "${tls}"`);
  const secure = url.protocol === 'smtps:';
  return {
    host: url.hostname.replace(/^\[|\]$/g, ''),
    port: Number(url.port) || (secure ? 465 : 25),
    secure,
    auth: url.username ? { user: decodeURIComponent(url.username), pass: decodeURIComponent(url.password) } : undefined,
    // A password goes in the clear only where the operator says so.
    requireTLS: tls === 'required' || (tls === 'auto' && url.username !== ''),
    ignoreTLS: tls === 'off',
    tls: authority ? { ca: readFileSync(authority) } : {},
    ...{ connectionTimeout: timeoutMs, greetingTimeout: timeoutMs, socketTimeout: timeoutMs, dnsTimeout: timeoutMs },
  };
}

async function bySmtp(address: string, title: string | undefined, text: Bytes, timeoutMs: number): Promise<void> {
  const { createTransport } = await import('nodemailer');
  const [from, to] = [setting('BIGBOARD_SMTP_FROM'), address.split(',').filter(Boolean)];
  const transport = createTransport(smtpOptions(timeoutMs));
  try {
    const headers = { 'Auto-Submitted': 'auto-generated' };
    const recipients = to.map((each) => ({ name: '', address: each }));
    const { rejected } = await transport.sendMail({
      from,
      to: recipients,
      subject: title,
      text: decodeText(text) || '\n',
      headers,
    });
    if (rejected.length)
      throw new Refused(`the mail server took it for the others, but not for ${rejected.join(', ')}`);
  } catch (error) {
    const { responseCode = 0, command = '' } = error as { responseCode?: number; command?: string };
    // A refused login or sender is a fault of the settings, which may be mended in time.
    throw responseCode >= 500 && /^(?:RCPT|DATA)/.test(command) ? new Refused(errorText(error)) : error;
  } finally {
    transport.close();
  }
}

export const mail: Method = {
  keyword: 'MAIL',
  takes: 'addresses',
  send({ destination, messages, timeoutMs, showsLine }) {
    const title = subject(messages, destination, showsLine);
    const send = setting('BIGBOARD_SMTP_URL') ? bySmtp : byCommand;
    return send(
      decodeText(destination.address),
      title && decodeText(title),
      body(messages, destination.format),
      timeoutMs,
    );
  },
};
