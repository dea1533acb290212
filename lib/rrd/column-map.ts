import { configFile, type Environment, setting } from '../config/settings.js';
import { readSource } from '../config/source.js';

/** The services that are known where a site has no protocols.cfg. */
const SERVICES =
  'ftp ftps ssh ssh1 ssh2 telnet telnets smtp smtps submission submissiontls msa pop pop2 pop-2 pop3 pop-3 pop3s imap imap2 imap3 imap4 imaps nntp nntps ldap ldaps rsync bbd clamd spamd oratns qmtp qmqp vnc cupsd ajp13 rdp';

function serviceNames(): string[] {
  const source = readSource(configFile('protocols.cfg'));
  if (!source.isReadable) return SERVICES.split(' ');
  return source.lines.flatMap(({ text }) => /^\[(.+)\]/.exec(text)?.[1]?.split('|') ?? []);
}

export const listItems = (list: string): string[] => list.split(/[\s,]+/).filter(Boolean);

/** TEST2RRD: the name of a column's handler and graph, by the column in lower case. Network services are `tcp`. */
export function readColumnMap(env: Environment): Map<string, string> {
  const names = new Map(serviceNames().map((name) => [name.toLowerCase(), 'tcp']));
  for (const entry of listItems(setting('TEST2RRD', env)).reverse()) {
    const [column = '', name = column] = entry.split('=');
    names.set(column.toLowerCase(), name);
  }
  return names;
}
