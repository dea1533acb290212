import { configFile, setting } from '../../lib/config/settings.js';
import { readSource } from '../../lib/config/source.js';
import { log } from '../../lib/process/log.js';
import { cpu } from './handlers/cpu.js';
import { disk } from './handlers/disk.js';
import type { Handler } from './handlers/handler.js';
import { memory } from './handlers/memory.js';
import { ncv } from './handlers/ncv.js';
import { network } from './handlers/network.js';

/** The services that are known where a site has no protocols.cfg. */
const SERVICES =
  'ftp ftps ssh ssh1 ssh2 telnet telnets smtp smtps submission submissiontls msa pop pop2 pop-2 pop3 pop-3 pop3s imap imap2 imap3 imap4 imaps nntp nntps ldap ldaps rsync bbd clamd spamd oratns qmtp qmqp vnc cupsd ajp13 rdp';

function serviceNames(): string[] {
  const source = readSource(configFile('protocols.cfg'));
  if (!source.isReadable) return SERVICES.split(' ');
  return source.lines.flatMap(({ text }) => /^\[(.+)\]/.exec(text)?.[1]?.split('|') ?? []);
}

/** The handler for each column or data name, in lower case. A name that TEST2RRD lacks is its own handler's. */
export function readRoutes(env: NodeJS.ProcessEnv): Map<string, Handler> {
  const df = disk(env);
  const handlers = new Map(
    Object.entries({ la: cpu, disk: df, inode: df, qtree: df, memory, tcp: network, ncv: ncv(env) }),
  );
  const routes = new Map(handlers);
  for (const name of serviceNames()) routes.set(name.toLowerCase(), network);
  const unserved: string[] = [];
  for (const entry of setting('TEST2RRD', env)
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean)
    .reverse()) {
    const [column = '', name = column] = entry.split('=');
    const handler = handlers.get(name);
    if (handler) routes.set(column, handler);
    else {
      routes.delete(column);
      unserved.unshift(entry);
    }
  }
  if (unserved.length)
    log.info(`TEST2RRD: there is no handler for ${unserved.join(', ')}, so nothing is stored for them`);
  return routes;
}
