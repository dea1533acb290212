// Debian's init script writes some includes to /var/run/xymon at each start. Without it, we work them out ourselves.
import type { Environment } from './settings.js';

const IN_RUN = String.raw`/run/(?:xymon|hobbit)/`;
const LIST_OF_FOLDER = new RegExp(String.raw`${IN_RUN}(\w+)-include\.cfg$`);
const LIST_OF_SERVERS = new RegExp(String.raw`${IN_RUN}bbdisp-runtime\.cfg$`);

/** The folder in etc/ whose *.cfg files such an include would list. */
export function folderListedBy(path: string): string | undefined {
  const name = LIST_OF_FOLDER.exec(path)?.[1];
  return name && `${name}.d`;
}

export const isServerList = (path: string): boolean => LIST_OF_SERVERS.test(path);

/** What that include would set, from the setting in /etc/default/xymon-client. */
export function applyServerList(env: Environment): void {
  const servers = (env.XYMONSERVERS ?? env.HOBBITSERVERS)?.match(/\S+/g) ?? [];
  if (servers.length === 0) return;
  env.XYMSRV = env.BBDISP = servers.length === 1 ? servers[0] : '0.0.0.0';
  env.XYMSERVERS = env.BBDISPLAYS = servers.length === 1 ? '' : servers.join(' ');
}
