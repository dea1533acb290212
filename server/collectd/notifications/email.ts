// The notify_email plugin.
import { Socket } from 'node:net';
import { createTransport } from 'nodemailer';
import { setting } from '../../../lib/config/settings.js';
import { errorText } from '../../../lib/process/errors.js';
import { type Bytes, decodeText } from '../../../lib/protocol/bytes.js';
import { isFinal, type MailServer, siteMailServer, smtpOptions } from '../../../lib/protocol/smtp.js';
import type { Section } from '../config/section.js';
import type { Start } from '../plugin.js';
import { Courier, courierFigures, Undeliverable } from './courier.js';
import { type Letter, oneLine, toLetter } from './letter.js';

const TIMEOUT_MS = 60_000;

interface Mailing {
  /** Absent for that of BIGBOARD_SMTP_URL. */
  readonly server: MailServer | undefined;
  readonly from: string;
  readonly recipients: readonly string[];
  readonly subject: Bytes;
}

function readServer(section: Section): MailServer | undefined {
  const host = section.option('SMTPServer')?.decodedText();
  if (!host && setting('BIGBOARD_SMTP_URL')) {
    for (const each of section.all('SMTPPort', 'SMTPUser', 'SMTPPassword'))
      each.complain(`${each.item.key} has no effect without SMTPServer, since BIGBOARD_SMTP_URL is set`, 'warning');
    return undefined;
  }
  const port = Math.trunc(section.option('SMTPPort')?.number(1, 65535) ?? 25);
  const user = section.option('SMTPUser')?.decodedText();
  const pass = section.option('SMTPPassword')?.decodedText();
  if (!user !== !pass) section.complain('SMTPUser and SMTPPassword go together, so no login is tried');
  return { host: host || 'localhost', port, secure: port === 465, auth: user && pass ? { user, pass } : undefined };
}

function readSubject(option: Section | undefined): Bytes | undefined {
  const subject = option?.text();
  if ((subject?.match(/%./g) ?? []).filter((each) => each === '%s').length <= 2) return subject;
  return option?.refuse('a text with two %s at most, for the severity and the host');
}

function fillSubject(subject: Bytes, { severity, host }: Letter): string {
  const parts = [severity, host];
  return decodeText(oneLine(subject.replace(/%[s%]/g, (mark) => (mark === '%%' ? '%' : (parts.shift() ?? '')))));
}

const qualified = (address: string): string =>
  address.includes('@') ? address : `${address}@${setting('MACHINEDOTS')}`;

async function send(mailing: Mailing, recipient: string, letter: Letter, signal: AbortSignal): Promise<void> {
  const { server, from, recipients, subject } = mailing;
  const options = smtpOptions(server ?? siteMailServer(), TIMEOUT_MS);
  // A relay that takes plain text as well must not fail for the certificate that it made itself.
  const isTlsOptional = server && !options.requireTLS && !options.secure;
  // A socket of our own is the only way to break off a delivery.
  const socket = new Socket().on('error', () => undefined);
  const breakOff = (): void => {
    if (signal.aborted) socket.destroy(new Error('the delivery was broken off'));
  };
  signal.addEventListener('abort', breakOff);
  socket.on('connect', breakOff);
  try {
    await createTransport({
      ...options,
      socket,
      ...(isTlsOptional && { tls: { rejectUnauthorized: false } }),
    }).sendMail({
      from,
      to: [...recipients],
      envelope: { from, to: recipient },
      subject: fillSubject(subject, letter),
      text: `${decodeText(letter.message)}\n\n${decodeText(letter.fields)}`,
      date: new Date(letter.queuedMs),
      headers: { 'Auto-Submitted': 'auto-generated' },
    });
  } catch (error) {
    throw isFinal(error) ? new Undeliverable(errorText(error)) : error;
  } finally {
    signal.removeEventListener('abort', breakOff);
  }
}

export default function readEmail(section: Section): Start {
  const server = readServer(section);
  const addresses = section.all('Recipient').flatMap((each) => each.decodedText() || []);
  const mailing: Mailing = {
    server,
    from: qualified(
      section.option('From')?.decodedText() || (server ? 'root@localhost' : setting('BIGBOARD_SMTP_FROM')),
    ),
    recipients: [...new Set(addresses.map(qualified))],
    subject: readSubject(section.option('Subject')) ?? 'Collectd notify: %s@%s',
  };
  if (addresses.length === 0) section.complain('notify_email has no Recipient, so it sends nothing');

  return (bus) => {
    // One each, so that a full mailbox holds up no other, and no retry reaches anybody twice.
    const couriers = mailing.recipients.map(
      (recipient) =>
        new Courier(
          {
            noun: 'mails',
            destination: recipient,
            key: `${section.item.file} ${recipient}`,
            mostAtOnce: 1,
            deliver: (letter, signal) => send(mailing, recipient, letter, signal),
          },
          bus,
        ),
    );
    return {
      notify(notification) {
        const letter = toLetter(notification);
        for (const courier of couriers) courier.add(letter);
      },
      figures: () => courierFigures(couriers, 'Mails sent', 'Mails waiting'),
      async close() {
        await Promise.all(couriers.map((courier) => courier.close()));
      },
    };
  };
}
