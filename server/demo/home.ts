// The demo's configuration. It brings its own tasks and rules, since the shipped files may have been edited for a real site.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { hashSync } from 'bcryptjs';
import { type Environment, setting } from '../../lib/config/settings.js';
import { type Address, formatAddress } from '../../lib/protocol/address.js';
import type { Color } from '../../lib/protocol/colors.js';
import { HOSTS_CFG, OWN_HOST } from './hosts-cfg.js';
import { SERVER_ROLES } from './roles.js';

export const LOGIN = { user: 'demo', password: 'demo' };
/** Only these are kept of the caller's environment. */
const HARMLESS_VARIABLE = /^(?:PATH|TZ|LANG|LC_\w+|LD_LIBRARY_PATH|NO_COLOR)$/;

export const ALERT_RULES: readonly {
  recipient: string;
  className?: string;
  column?: string;
  colors: readonly Color[];
}[] = [
  { recipient: 'oncall', colors: ['red'] },
  { recipient: 'dba', className: 'db', colors: ['red', 'yellow'] },
  { recipient: 'network', className: 'switch', colors: ['red', 'yellow'] },
  { recipient: 'storage', column: 'backup', colors: ['red', 'yellow', 'purple'] },
];

const ALERTS_CFG = ALERT_RULES.map(
  ({ recipient, className, column = '*', colors }) =>
    `${className ? `CLASS=${className} ` : ''}SERVICE=${column} COLOR=${colors.join(',')}\n    SCRIPT true ${recipient} REPEAT=4h RECOVERED\n`,
).join('\n');

const WORKERS = {
  clientdata: 'client xymond_client',
  rrdstatus: 'status xymond_rrd',
  rrddata: 'data xymond_rrd',
  history: 'stachg xymond_history',
  hostdata: 'clichg xymond_hostdata',
  alert: 'page xymond_alert',
  xymongen: 'board xymongen',
};

const TASKS_CFG = `[xymond]
    CMD xymond "--checkpoint-file=$XYMONTMP/xymond.chk" "--restart=$XYMONTMP/xymond.chk" --store-clientlogs=!msgs
[web]
    CMD web
${Object.entries(WORKERS)
  .map(([name, worker]) => `[${name}]\n    NEEDS xymond\n    CMD xymond_channel --channel=${worker}\n`)
  .join('')}`;

const ANALYSIS_CFG = `${[...SERVER_ROLES]
  .map(
    ([name, { command, port }]) => `CLASS=${name}
    PROC "${command}" 1 -1 red TRACK=workers
    PORT LOCAL=%:${port}$ STATE=LISTEN "TEXT=Listener on port ${port}"
    PORT LOCAL=%:${port}$ STATE=ESTABLISHED MIN=0 TRACK=connections TEXT=Connections
`,
  )
  .join('\n')}
DEFAULT
    MEMACT 90 96
    PROC sshd
    PROC cron 1 -1 yellow
    PORT LOCAL=%:22$ STATE=LISTEN TEXT=SSH
    LOG /var/log/syslog "I/O error" red
    LOG /var/log/syslog "authentication attempts exceeded" yellow
`;

const CRITICAL: readonly [hosts: string, columns: string, priority: number, group: string, instructions: string][] = [
  ['www1 www2 api1 api2', 'conn http', 1, 'Web', 'Take the host out of the load balancer, then call the web team'],
  [
    'shop1 shop2 shop3 shop4 pay1 pay2',
    'conn http procs',
    1,
    'Shop',
    'Orders are at risk: call the shop team at any hour',
  ],
  ['db1 orderdb1', 'conn cpu disk procs', 1, 'Databases', 'Call the DBA on duty, and do not restart'],
  ['sw-core1 sw-core2', 'conn links', 1, 'Network', 'Call the network team'],
  ['db2 orderdb2', 'conn disk procs', 2, 'Databases', 'Check replication, and remove old WAL archives'],
  ['nas1', 'conn raid disk', 2, 'Storage', 'Order a disk under the support contract'],
  ['ups1 ups2', 'power', 2, 'Facilities', 'Make sure that the generator has started'],
  ['mail1 mail2', 'smtp', 2, 'Infrastructure', 'Check that the other relay takes mail'],
  ['archive db1 db2 orderdb1 orderdb2', 'backup', 3, 'Storage', 'Run the backup again in office hours'],
  ['www1 www2 www3', 'cpu', 3, 'Web', 'Look for a crawler in the access log'],
];

const CRITICAL_CFG = CRITICAL.flatMap(([hosts, columns, ...rest]) =>
  hosts
    .split(' ')
    .flatMap((host) =>
      columns
        .split(' ')
        .map((column) => `${host}.example.com|${column}|||*:0000:2400|${rest.join('|')}|${LOGIN.user}\n`),
    ),
)
  .sort()
  .join('');

const NOTES = {
  db1: '<p>The primary database of the web site and the API. db2 follows it.</p>\n<ul><li>Hall A, rack 3</li><li>Ask the DBA on duty before a restart.</li></ul>',
  nas1: '<p>Holds the uploads of the web site, on two mirrored disks.</p>\n<p>A disk can be changed while it runs. Spares come under the support contract.</p>',
};

/** Replaces the settings of `env`, so that nothing can reach the files or the daemon of a real site. */
export function isolate(env: Environment, home: string, daemonPort: number, web: Address): void {
  for (const name of Object.keys(env)) if (!HARMLESS_VARIABLE.test(name)) Reflect.deleteProperty(env, name);
  Object.assign(env, {
    HOME: home,
    XYMONHOME: home,
    XYMONDPORT: String(daemonPort),
    BIGBOARD_LISTEN: '127.0.0.1',
    BIGBOARD_WEB_LISTEN: formatAddress(web),
    XYMONWEBHOST: `http://${formatAddress(web)}`,
    XYMONSERVERHOSTNAME: OWN_HOST,
    MACHINEDOTS: OWN_HOST,
    BIGBOARD_HISTORY_DAYS: '8',
    TEST2RRD: `${setting('TEST2RRD', env)},temperature`,
    BIGBOARD_WEB_BANNER: `Demo: every host here is invented. Log in as ${LOGIN.user}, password ${LOGIN.password}.`,
  });
}

export function writeFileAnywhere(path: string, text: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text, 'latin1');
}

export function writeHome(): void {
  const files = {
    'hosts.cfg': HOSTS_CFG,
    'tasks.cfg': TASKS_CFG,
    'analysis.cfg': ANALYSIS_CFG,
    'alerts.cfg': ALERTS_CFG,
    'critical.cfg': CRITICAL_CFG,
    'rrddefinitions.cfg': '# The built-in archives.\n',
    'xymonserver.cfg': '# The demo has its settings in the environment.\n',
    xymonpasswd: `${LOGIN.user}:${hashSync(LOGIN.password, 8)}\n`,
  };
  for (const [name, text] of Object.entries(files)) writeFileAnywhere(join(setting('XYMONHOME'), 'etc', name), text);
  for (const [host, text] of Object.entries(NOTES))
    writeFileAnywhere(join(setting('XYMONNOTESDIR'), `${host}.example.com.html`), `${text}\n`);
}
