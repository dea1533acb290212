import type { Bytes } from './bytes.js';

/** Starts the line by which whoever passes a report on names its true sender. */
export const ORIGIN_MARK = '\nStatus message received from ';
/** Starts the section that does the same in a client's report. */
export const PROXY_SECTION = '\n[proxy]\n';

export const isClientReport = (message: Bytes): boolean => /^client[ /]/.test(message);

/** Names the sender where the kind of message has a place for that. The mark of an earlier proxy stays. */
export function withOrigin(message: Bytes, sender: string): Bytes {
  if (isClientReport(message)) {
    return message.includes(PROXY_SECTION) ? message : `${message}${PROXY_SECTION}ClientIP:${sender}\n`;
  }
  return /^(?:status|data)/.test(message) && !message.includes(ORIGIN_MARK)
    ? `${message}${ORIGIN_MARK}${sender}\n`
    : message;
}

/** Adds to the time that a client's report has waited, which would otherwise count as an error of its clock. */
export function withDelay(message: Bytes, seconds: number): Bytes {
  if (seconds < 1 || !isClientReport(message)) return message;
  const stated = /(?<=\n\[msgcache\]\nCachedelay: )\d+/;
  return stated.test(message)
    ? message.replace(stated, (earlier) => String(Number(earlier) + seconds))
    : `${message}${message.endsWith('\n') ? '' : '\n'}[msgcache]\nCachedelay: ${seconds}\n`;
}
