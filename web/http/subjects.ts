// Which hosts and statuses a request is about, and whether its viewer may see them.
import { setting } from '../../lib/config/settings.js';
import type { Host } from '../../lib/hosts/model.js';
import { askBoard } from '../../lib/protocol/board.js';
import { type Bytes, decodeText, encodeText } from '../../lib/protocol/bytes.js';
import { withDots } from '../../lib/protocol/names.js';
import { isOneWord, type Query } from './query.js';
import { forbidden, invalid, Refusal } from './refusal.js';
import type { Visit } from './route.js';

export interface Subject {
  /** As hosts.cfg spells it, if it is there. */
  readonly name: Bytes;
  readonly host: Host | undefined;
  readonly column: Bytes;
}

/** Commas stand for dots. Throws for one that the viewer may not see, whether or not it exists. */
export function subjectNamed({ services, viewer }: Visit, written: Bytes, column: Bytes): Subject {
  if (![written, column].every(isOneWord)) throw invalid('This page needs one HOST and one SERVICE.');
  const name = withDots(written);
  const host = services.hosts().hosts.get(name.toLowerCase());
  if (!viewer.maySee(name, column)) throw forbidden();
  return { name: host?.name ?? name, host, column };
}

/** By HOST and SERVICE, or by one parameter that has both, parted at its last dot. */
export function subjectOf(visit: Visit, both = 'HOSTSVC'): Subject {
  const { query } = visit;
  const [, host, column] = /^(.+)\.([^.]+)$/.exec(query.bytes(both) ?? '') ?? [];
  return subjectNamed(visit, query.bytes('HOST') ?? host ?? '', query.bytes('SERVICE') ?? column ?? '');
}

export function notFound({ name, host, column }: Subject): Refusal {
  if (!host)
    return new Refusal(
      404,
      'No such host',
      decodeText(`${name} is not in hosts.cfg. The search above finds a host by any part of its name.`),
    );
  return new Refusal(404, 'No such status', decodeText(`${name} has reported no ${column}.`));
}

/** Whether a host is on a page that fits the pattern `wanted`, and on none that fits `refused`. `/` is the top page. */
export function pageMatcher(
  query: Query,
  wanted: string,
  refused = '',
): ((host: Host | undefined) => boolean) | undefined {
  const [yes, no] = [query.pattern(wanted), refused ? query.pattern(refused) : undefined];
  const paths = (host: Host | undefined): Bytes[] => host?.pages.flatMap(({ path }) => path || ['', '/']) ?? [];
  return (
    (yes ?? no) &&
    ((host) => (!yes || paths(host).some((path) => yes.test(path))) && !paths(host).some((path) => no?.test(path)))
  );
}

export const HOST_PATTERNS = { hostpattern: 'Host', pagepattern: 'Page', ippattern: 'Address', classpattern: 'Class' };

/** The hosts that the viewer may see whole, and that fit the request's `HOST_PATTERNS`, by name. */
export async function hostsByPatterns({ services, viewer, query }: Visit): Promise<Host[]> {
  const [name, ip, className] = ['hostpattern', 'ippattern', 'classpattern'].map((each) => query.pattern(each));
  const onPage = pageMatcher(query, 'pagepattern');
  const classes = new Map(
    className ? (await askBoard('', 'hostname,XMH_CLASS')).map(([host, found]) => [host, found]) : [],
  );
  return [...services.hosts().hosts.values()]
    .filter((host) => viewer.maySee(host.name) && (name?.test(host.name) ?? true) && (ip?.test(host.ip) ?? true))
    .filter(
      (host) => (onPage?.(host) ?? true) && (className?.test(host.items.CLASS ?? classes.get(host.name) ?? '') ?? true),
    )
    .sort((a, b) => (a.name < b.name ? -1 : 1));
}

/** The fields of a form that filters hosts. */
export const patternFields = (query: Query): { name: string; label: string; value: string | undefined }[] =>
  Object.entries(HOST_PATTERNS).map(([name, label]) => ({ name, label, value: query.get(name) }));

/** Each once. Throws for one that hosts.cfg lacks, or of which the viewer may not see that column. */
export function namedHosts(visit: Visit, names: readonly string[], column: 'INFOCOLUMN' | 'TRENDSCOLUMN'): Host[] {
  const hosts = names.map((name) => {
    const subject = subjectNamed(visit, encodeText(name), setting(column));
    if (!subject.host) throw notFound(subject);
    return subject.host;
  });
  return [...new Set(hosts)];
}
