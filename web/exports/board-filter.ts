// The `filter` of appfeed.sh: the words of `xymondboard`, checked before the daemon gets them.
import { withoutPasswords } from '../../lib/config/diagnostics.js';
import { HOST_ITEMS } from '../../lib/hosts/items.js';
import { errorText } from '../../lib/process/errors.js';
import { type Bytes, decodeText, words } from '../../lib/protocol/bytes.js';
import { COLORS, parseColor } from '../../lib/protocol/colors.js';
import { compileOutsidePattern, type Pattern } from '../../lib/regex/pattern.js';
import { invalid } from '../http/refusal.js';
import type { Visit } from '../http/route.js';
import { notFound, subjectNamed } from '../http/subjects.js';
import { TROUBLE_COLORS } from '../model/trouble.js';

export interface BoardFilter {
  readonly forDaemon: Bytes;
  /** The rest of the filter, and what the viewer may see. */
  keeps(host: Bytes, column: Bytes): boolean;
}

/** The host items that hold nothing but a login. */
export const LOGIN_ITEMS = ['LDAPLOGIN', 'HTTPHEADERS'];
const LONGEST = 4000;
const MOST_WORDS = 10;
const STATUS_KEYS = ['host', 'test', 'page', 'msg', 'ackmsg', 'dismsg'];
const HOST_KEYS = ['net', 'ip', 'down', 'notdown'];
const TIME_WORD = /^(?:lastchange|logtime|validtime|acktime|disabletime)(?:[<>]=?|!?=)-?\d+$/;

function patternOf(key: string, value: Bytes): Pattern {
  try {
    return compileOutsidePattern(value);
  } catch (error) {
    throw invalid(`filter, at ${key}=: ${errorText(error)}.`);
  }
}

export function readBoardFilter(visit: Visit): BoardFilter {
  const { services, query, viewer } = visit;
  const text = query.bytes('filter') ?? '';
  if (text.length > LONGEST || words(text).length > MOST_WORDS)
    throw invalid(`filter may have ${LONGEST} characters, in ${MOST_WORDS} words.`);
  const [passed, tags]: [Bytes[], Pattern[]] = [[], []];
  let isAboutHosts = false;
  for (const word of words(text)) {
    const [key = '', value = ''] = word.split(/=(.*)/s);
    const item = /^(?:XMH|BBH)_(.*)/.exec(key)?.[1] ?? '';
    const [, host, column = ''] = /^([^=<>]+)\.([^.=<>]+)$/.exec(word) ?? [];
    if (/[^!-~\x80-\xff]/.test(word)) throw invalid('filter cannot hold control characters.');
    if ([...LOGIN_ITEMS, 'RAW', 'DOCURL'].includes(item))
      throw invalid(`${key} can hold a password, so it is no filter. Try tag=.`);
    if (key === 'tag') tags.push(patternOf(key, value));
    else if (key === 'color') {
      if (!value.split(',').every(parseColor)) throw invalid(`color= takes a list of ${COLORS.join(', ')}.`);
    } else if (STATUS_KEYS.includes(key)) patternOf(key, value);
    else if (HOST_KEYS.includes(key) || HOST_ITEMS.has(item)) {
      patternOf(key, value);
      isAboutHosts = true;
    } else if (host) {
      const subject = subjectNamed(visit, host, column);
      if (!subject.host) throw notFound(subject);
    } else if (!TIME_WORD.test(word)) {
      throw invalid(
        `filter takes words such as host=web, page=branch, test=cpu and color=red, but found "${decodeText(word)}".`,
      );
    }
    if (key !== 'tag') passed.push(word);
  }
  if (!passed.some((word) => word.startsWith('color='))) passed.push(`color=${TROUBLE_COLORS.join()}`);
  const { hosts } = services.hosts();
  const hasTag = (host: Bytes, tag: Pattern): boolean =>
    hosts.get(host.toLowerCase())?.tags.some((each) => tag.test(withoutPasswords(each))) ?? false;
  // One who is given a single column must not learn more of its host by filtering.
  const needsHost = isAboutHosts || tags.length > 0;
  return {
    forDaemon: passed.join(' '),
    keeps: (host, column) =>
      viewer.maySee(host, needsHost ? undefined : column) && tags.every((tag) => hasTag(host, tag)),
  };
}
