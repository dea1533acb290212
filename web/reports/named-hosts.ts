import { setting } from '../../lib/config/settings.js';
import type { Host } from '../../lib/hosts/model.js';
import { encodeText } from '../../lib/protocol/bytes.js';
import type { Visit } from '../http/route.js';
import { notFound, subjectNamed } from '../http/subjects.js';

/** Each once. Throws for one that hosts.cfg lacks, or of which the viewer may not see that column. */
export function namedHosts(visit: Visit, names: readonly string[], column: 'INFOCOLUMN' | 'TRENDSCOLUMN'): Host[] {
  const hosts = names.map((name) => {
    const subject = subjectNamed(visit, encodeText(name), setting(column));
    if (!subject.host) throw notFound(subject);
    return subject.host;
  });
  return [...new Set(hosts)];
}
