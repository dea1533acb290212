// certreport.sh
import { withoutPasswords } from '../../lib/config/diagnostics.js';
import { inTurns } from '../../lib/process/pace.js';
import { askBoard } from '../../lib/protocol/board.js';
import { type Bytes, decodeText, firstLine, trimBlanks } from '../../lib/protocol/bytes.js';
import { type Color, parseColor, worstColor } from '../../lib/protocol/colors.js';
import { reasonIn } from '../../lib/protocol/reason.js';
import { DAY_SEC } from '../../lib/time/clock.js';
import type { PageView } from '../frame.js';
import { invalid } from '../http/refusal.js';
import type { Visit } from '../http/route.js';
import { pageMatcher, patternFields } from '../http/subjects.js';
import { statusUrl } from '../links.js';
import { PATIENCE_MS } from '../model/cells.js';
import { plainText } from '../status-text.js';
import { paged } from '../views/paging.js';
import { counted, localTime } from '../words.js';

export interface Certificate {
  readonly color: Color;
  /** The URL or the service that showed it. */
  readonly owner: Bytes;
  readonly subject: Bytes;
  readonly issuer: Bytes;
  readonly endSec: number | undefined;
  /** What is wrong with it, apart from its age. */
  readonly faults: readonly Bytes[];
}

const PAGE_SIZE = 500;
const OPENING = /^&([a-z]+) SSL certificate for (.*) (?:expires in|expired) (\d+) day/;

/** From the text of a status, ours or Xymon's. `loggedSec` dates one that gives only its days left. */
export function certificatesIn(text: Bytes, loggedSec: number): Certificate[] {
  return text.split(/^(?=&[a-z]+ SSL certificate for )/m).flatMap((block) => {
    const [opening, word = '', owner = '', days] = OPENING.exec(firstLine(block).slice(0, 4000)) ?? [];
    if (!opening) return [];
    const field = (name: string): Bytes => trimBlanks(new RegExp(`^[ \t]*${name}:(.*)`, 'm').exec(block)?.[1] ?? '');
    const date = field('expire date');
    const datedSec = Date.parse(date.replace(/^(\S+) (\S+)(?: GMT| UTC)?$/, '$1T$2Z')) / 1000;
    const countedSec = loggedSec + (/expired \d+ day$/.test(opening) ? -DAY_SEC : DAY_SEC) * Number(days);
    const faults = [...block.matchAll(/\n&(red|yellow) (.*)/g)];
    return {
      color: [word, ...faults.map(([, color = '']) => color)]
        .map((each) => parseColor(each) ?? 'clear')
        .reduce(worstColor),
      ...{ owner: withoutPasswords(owner), subject: field('subject'), issuer: field('issuer') },
      endSec: date ? datedSec || undefined : countedSec,
      faults: faults.map(([, , fault = '']) => fault),
    };
  });
}

/** The common name, or else all of it. */
const shortName = (name: Bytes): string => decodeText(/(?:^|[/,] ?)CN ?= ?([^/,]+)/.exec(name)?.[1] ?? name);

function timeLeft(leftSec: number): string {
  const days = counted(Math.floor(Math.abs(leftSec) / DAY_SEC), 'day');
  if (Math.abs(leftSec) < DAY_SEC) return leftSec > 0 ? 'under a day' : 'just expired';
  return leftSec > 0 ? days : `expired ${days} ago`;
}

const STATUS_NOTES: Partial<Record<Color, string>> = {
  purple: 'The test has stopped reporting, so this may be out of date.',
  blue: 'The test is disabled.',
};

export async function certificateReport({ services, viewer, query, nowSec, url }: Visit): Promise<PageView> {
  const column = query.get('SERVICE') || 'sslcert';
  if (!/^[\w-]{1,255}$/.test(column)) throw invalid('SERVICE takes the name of the column of certificates.');
  const [isNamed, isOnPage, mostDays] = [
    query.pattern('hostpattern'),
    pageMatcher(query, 'pagepattern'),
    query.number('days'),
  ];
  const { hosts } = services.hosts();
  const statuses = await askBoard(`test=^${column}$`, 'hostname,testname,color,logtime,msg', PATIENCE_MS);
  const found: (Certificate & { host: Bytes; test: Bytes; note: string | undefined })[] = [];
  for await (const [host = '', test = '', word = '', logged, text = ''] of inTurns(statuses)) {
    if (
      !viewer.maySee(host, test) ||
      isNamed?.test(host) === false ||
      isOnPage?.(hosts.get(host.toLowerCase())) === false
    )
      continue;
    const color = parseColor(word) ?? 'clear';
    const note = STATUS_NOTES[color];
    const certificates = certificatesIn(text, Number(logged));
    if (certificates.length === 0)
      certificates.push({ color, owner: '', subject: '', issuer: '', endSec: undefined, faults: [reasonIn(text)] });
    for (const certificate of certificates) found.push({ ...certificate, host, test, note, ...(note && { color }) });
  }
  const listed = found
    .filter(({ endSec = Infinity }) => mostDays === undefined || endSec < nowSec + (mostDays + 1) * DAY_SEC)
    .sort((a, b) => (a.endSec ?? Infinity) - (b.endSec ?? Infinity) || (a.host < b.host ? -1 : 1));
  const { shown, pager } = paged(listed, PAGE_SIZE, query, url);
  const within = (fromDays: number, toDays: number): number =>
    listed.filter(({ endSec = NaN }) => endSec > nowSec + fromDays * DAY_SEC && endSec <= nowSec + toDays * DAY_SEC)
      .length;
  return {
    template: 'certificates',
    title: 'Certificates',
    summary: [
      counted(listed.length, 'certificate'),
      `${within(-Infinity, 0)} expired`,
      `${within(0, 30)} due in 30 days`,
    ],
    fields: patternFields(query).filter(({ name }) => ['hostpattern', 'pagepattern'].includes(name)),
    ...{ days: query.get('days'), service: query.get('SERVICE'), pager },
    certificates: shown.map(({ host, test, color, owner, subject, issuer, endSec, faults, note }) => ({
      ...{ color, host: decodeText(host), url: statusUrl(host, test), owner: decodeText(owner) },
      left: endSec === undefined ? 'unknown' : timeLeft(endSec - nowSec),
      end: endSec !== undefined && localTime(endSec).slice(0, -3),
      ...{
        subject: shortName(subject),
        fullSubject: decodeText(subject),
        issuer: shortName(issuer),
        fullIssuer: decodeText(issuer),
      },
      notes: [...faults.map(plainText), ...(note ? [note] : [])],
    })),
  };
}
