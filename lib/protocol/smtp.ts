import { readFileSync } from 'node:fs';
import { setting } from '../config/settings.js';

export interface MailServer {
  readonly host: string;
  readonly port: number;
  /** TLS from the first byte. */
  readonly secure: boolean;
  readonly auth: { readonly user: string; readonly pass: string } | undefined;
}

export interface SmtpOptions extends MailServer {
  readonly requireTLS: boolean;
  readonly tls: object;
}

/** The one that BIGBOARD_SMTP_URL names. */
export function siteMailServer(): MailServer {
  const url = URL.parse(setting('BIGBOARD_SMTP_URL'));
  if (!url || !/^smtps?:$/.test(url.protocol))
    throw new Error('BIGBOARD_SMTP_URL must look like smtp://user:password@host:587');
  const secure = url.protocol === 'smtps:';
  return {
    host: url.hostname.replace(/^\[|\]$/g, ''),
    port: Number(url.port) || (secure ? 465 : 25),
    secure,
    auth: url.username ? { user: decodeURIComponent(url.username), pass: decodeURIComponent(url.password) } : undefined,
  };
}

/** For nodemailer, with the site's TLS settings. */
export function smtpOptions(server: MailServer, timeoutMs: number): SmtpOptions {
  const [tls, authority] = [setting('BIGBOARD_SMTP_TLS'), setting('BIGBOARD_SMTP_CA')];
  if (!['auto', 'required', 'off'].includes(tls))
    throw new Error(`BIGBOARD_SMTP_TLS takes auto, required or off, but found "${tls}"`);
  const options = {
    ...server,
    // A password goes in the clear only where the operator says so.
    requireTLS: tls === 'required' || (tls === 'auto' && server.auth !== undefined),
    ignoreTLS: tls === 'off',
    tls: authority ? { ca: readFileSync(authority) } : {},
    connectionTimeout: timeoutMs,
    greetingTimeout: timeoutMs,
    socketTimeout: timeoutMs,
    dnsTimeout: timeoutMs,
  };
  return options;
}

/** A refused login or sender is a fault of the settings, which may be mended in time. */
export function isFinal(error: unknown): boolean {
  const { responseCode = 0, command = '' } = error as { responseCode?: number; command?: string };
  return responseCode >= 500 && /^(?:RCPT|DATA)/.test(command);
}
