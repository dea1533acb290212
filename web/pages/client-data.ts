import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setting } from '../../lib/config/settings.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import { isSafeName } from '../../lib/protocol/names.js';
import { sendToDaemon } from '../../lib/protocol/send.js';
import { PATIENCE_MS } from '../model/cells.js';
import { invalid, Refusal } from '../http/refusal.js';
import { type Answer, PLAIN_TEXT, type Visit } from '../http/route.js';
import { notFound, type Subject } from '../http/subjects.js';

/** The sections in a list. Those of files may have blanks and commas in their names. */
function sectionsOf(report: Bytes, list: Bytes | undefined): Bytes {
  if (!list) return report;
  const parts = report.split(/^(?=\[.*\][ \t\r]*$)/m);
  const named = (name: Bytes): Bytes | undefined => parts.find((part) => part.startsWith(`[${name}]`));
  return (
    named(list) ??
    list
      .split(',')
      .map((name) => named(name) ?? '')
      .join('')
  );
}

/** Where xymond_hostdata keeps the report of that time. */
export const savedReportPath = (host: Bytes, timeSec: number): string =>
  join(setting('CLIENTLOGS'), decodeText(host), String(timeSec));

/** The raw report: the last one, or with TIMEBUF the one that was saved then. */
export async function clientData({ query }: Visit, subject: Subject, timeSec?: number): Promise<Answer> {
  const { name } = subject;
  if (!isSafeName(name)) throw invalid('This page needs the name of a host.');
  const report =
    timeSec === undefined
      ? await sendToDaemon(`clientlog ${name}`, PATIENCE_MS)
      : await readFile(savedReportPath(name, timeSec), 'latin1').catch(() => '');
  const text = sectionsOf(report, query.bytes('SECTION'));
  if (text) return { type: PLAIN_TEXT, body: decodeText(text) };
  if (!subject.host) throw notFound(subject);
  throw new Refusal(
    404,
    'No client data',
    `There is no such ${report ? 'section in the report' : 'report'} of ${decodeText(name)}.`,
  );
}
