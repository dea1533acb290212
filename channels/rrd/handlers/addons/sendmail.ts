import { words } from '../../../../lib/protocol/bytes.js';
import { derive, type Handler, several } from '../handler.js';
import { dotted } from './names.js';

const SOURCES = ['msgsfr', 'bytes_from', 'msgsto', 'bytes_to', 'msgsrej', 'msgsdis', 'msgsqur'].map(derive);

/** Older versions of mailstats lack the last count, or the last three. */
const ROW = /^[^ ]+ (\d+) (\d{1,20})K (\d+) (\d{1,20})K(?: (\d+) (\d+)(?: (\d+))?)? ([^\d ][^ ]*)/;

const bytesOf = (kilobytes = ''): string => String(BigInt(kilobytes) * 1024n);

/** For the table of `mailstats`. It counts only when whole, down to the rule above its totals. */
export const sendmail: Handler = ({ text }) => {
  const start = text.indexOf('\nStatistics ');
  const end = text.indexOf('\n==', start);
  if (start < 0 || end < 0) return [];
  return text
    .slice(start, end)
    .split('\n')
    .flatMap((line) => {
      const [, from, kilobytesFrom, to, kilobytesTo, rejected, discarded, quarantined, mailer] =
        ROW.exec(words(line).join(' ')) ?? [];
      if (mailer === undefined) return [];
      const values = [from, bytesOf(kilobytesFrom), to, bytesOf(kilobytesTo), rejected, discarded, quarantined];
      return several(dotted('sendmail', mailer), SOURCES, values);
    });
};
