import { existsSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { UserError } from '../process/errors.js';
import { bigboardVersion, packageRoot } from '../process/installation.js';
import { withCommas, withDots } from '../protocol/names.js';
import { OLD_FILES } from './old-names.js';

export type Environment = Record<string, string | undefined>;
type Default = string | ((get: (name: string) => string) => string);

/** Under Hobbit's name for it, if only that is there. */
function fileIn(folder: string, name: string): string {
  const old = [...OLD_FILES].find(([, current]) => current === name)?.[0];
  return join(folder, old && !existsSync(join(folder, name)) && existsSync(join(folder, old)) ? old : name);
}

/** What a setting is when neither the environment nor an env file gives it. docs/settings.md explains each. */
const DEFAULTS = {
  XYMONHOME: packageRoot,
  XYMONVAR: (get) => join(get('XYMONHOME'), 'var'),
  XYMONTMP: (get) => join(get('XYMONVAR'), 'tmp'),
  XYMONSERVERLOGS: (get) => join(get('XYMONVAR'), 'log'),
  XYMONWWWDIR: (get) => join(get('XYMONVAR'), 'www'),
  XYMONRRDS: (get) => join(get('XYMONVAR'), 'rrd'),
  XYMONHISTDIR: (get) => join(get('XYMONVAR'), 'hist'),
  XYMONHISTLOGS: (get) => join(get('XYMONVAR'), 'histlogs'),
  CLIENTLOGS: (get) => join(get('XYMONVAR'), 'hostdata'),
  XYMONRAWSTATUSDIR: (get) => join(get('XYMONVAR'), 'logs'),
  XYMONDATADIR: (get) => join(get('XYMONVAR'), 'data'),
  XYMONDISABLEDDIR: (get) => join(get('XYMONVAR'), 'disabled'),
  XYMONNOTESDIR: (get) => join(get('XYMONWWWDIR'), 'notes'),
  XYMONHTMLSTATUSDIR: (get) => join(get('XYMONWWWDIR'), 'html'),
  HOSTSCFG: (get) => {
    const inEtc = fileIn(join(get('XYMONHOME'), 'etc'), 'hosts.cfg');
    const atRoot = join(get('XYMONHOME'), 'hosts.cfg');
    return !existsSync(inEtc) && existsSync(atRoot) ? atRoot : inEtc;
  },

  XYMONSERVERHOSTNAME: 'localhost',
  XYMONSERVERIP: '127.0.0.1',
  XYMSRV: (get) => get('XYMONSERVERIP'),
  XYMSERVERS: '',
  XYMONDPORT: '1984',
  XYMONDREL: () => bigboardVersion(),
  BIGBOARD_LISTEN: '0.0.0.0',
  BIGBOARD_PLAIN_SOCKETS: 'FALSE',
  BIGBOARD_TLS_LISTEN: '',
  BIGBOARD_TLS_CERT: '',
  BIGBOARD_TLS_KEY: '',
  BIGBOARD_TLS_CA: '',
  BIGBOARD_TLS_CRL: '',
  BIGBOARD_TLS_CLIENTS: '',
  BIGBOARD_SEND_CA: '',
  BIGBOARD_SEND_CERT: '',
  BIGBOARD_SEND_KEY: '',
  MACHINEDOTS: () => hostname(),
  MACHINE: (get) => withCommas(get('MACHINEDOTS')),

  BIGBOARD_OWN_TAGS: '',
  FQDN: 'TRUE',
  PINGCOLUMN: 'conn',
  INFOCOLUMN: 'info',
  TRENDSCOLUMN: 'trends',
  CLIENTCOLUMN: 'clientlog',
  ALERTCOLORS: 'red,yellow,purple',
  OKCOLORS: 'green,blue,clear',
  DELAYRED: '',
  DELAYYELLOW: '',
  STATUSLIFETIME: '30',
  ACK_COOKIE_EXPIRATION: '86400',
  ALLOWALLCONFIGFILES: '',
  BIGBOARD_MAX_MESSAGE_MB: '64',
  BIGBOARD_MAX_CONNECTIONS: '10000',
  BIGBOARD_MAX_BUFFERED_MB: '256',
  BIGBOARD_MAX_STORED_MB: '8192',
  BIGBOARD_MAX_BACKLOG_MB: '64',
  BIGBOARD_MAX_COLUMNS: '1000',
  BIGBOARD_MAX_GHOSTS: '10000',
  BIGBOARD_MAX_RRD_CACHE_MB: '64',
  BIGBOARD_MAX_RRD_MIRROR_MB: '1024',
  BIGBOARD_MAX_COLLECTD_RRD_CACHE_MB: '256',
  BIGBOARD_MAX_SERIES: '1000000',

  BIGBOARD_NATS: '',
  BIGBOARD_NATS_SITE: '',
  BIGBOARD_NATS_CREDS: '',
  BIGBOARD_NATS_CA: '',
  BIGBOARD_NATS_CERT: '',
  BIGBOARD_NATS_KEY: '',
  BIGBOARD_NATS_REPLICAS: '',
  BIGBOARD_NATS_STREAM_MB: '256',
  BIGBOARD_NODE: '',

  BIGBOARD_COLLECTD_COLUMNS: '',
  BIGBOARD_COLLECTD_NOTICE_MINUTES: '60',
  BIGBOARD_COLLECTD_RRDS: (get) => join(get('XYMONVAR'), 'collectd'),

  TEST2RRD: (get) =>
    `cpu=la,disk,inode,qtree,memory,${get('PINGCOLUMN')}=tcp,http=tcp,dns=tcp,dig=tcp,ntp=tcp,time=ntpstat,` +
    'procs=processes,ports,files,nmailq=mailq,if_load=devmon',
  GRAPHS:
    'la,users,vmstat,memory,disk,inode,qtree,iostat,ifstat,netstat,tcp,tcp.http,processes,ports,files,lines,' +
    'deltalines,clock,ntpstat,temperature,apache,mailq,sendmail,iishealth,citrix,ifmib::1,if_load::1,ncv,' +
    'TblSpace,RollBack,Session,HitCache,MemReq,InvObj,JVM,JMS,JTA,ExecQueue,JDBCConn,ops,stats,cifs,quotas,' +
    'snapshot,snapmirr,snaplist,xstatvolume,xstataggregate,xstatdisk,xstatlun,xstatqtree,xstatifnet,' +
    'xymond,xymongen,xymonnet,xymonproxy',
  RRDWIDTH: '576',
  RRDHEIGHT: '120',
  RRDGRAPHOPTS: '',
  TRENDSECONDS: '172800',

  BIGBOARD_HISTORY_DB: (get) => join(get('XYMONVAR'), 'history.db'),
  BIGBOARD_HISTORY_DAYS: '0',
  BIGBOARD_HISTORY_FILES: 'FALSE',
  SAVESTATUSLOG: 'TRUE',
  XYMONALLHISTLOG: 'TRUE',
  XYMONHOSTHISTLOG: 'TRUE',
  XYMONREPWARN: '97',
  XYMONREPGREEN: '99.995',

  ALERTREPEAT: '30',
  HOLIDAYS: '',
  MAILC: 'mail',
  MAIL: (get) => `${get('MAILC')} -s`,
  SVCCODES:
    'disk:100,cpu:200,procs:300,svcs:350,msgs:400,conn:500,http:600,ftp:721,ssh:722,telnet:723,smtp:725,dns:800,' +
    'pop3:810,nntp:819,imap:843',
  MAXMSG_ALERTSCRIPT: '8164',
  BIGBOARD_SMTP_URL: '',
  BIGBOARD_SMTP_FROM: (get) => `bigboard@${get('MACHINEDOTS')}`,
  BIGBOARD_SMTP_TLS: 'auto',
  BIGBOARD_SMTP_CA: '',
  BIGBOARD_ALERT_TIMEOUT: '60',

  XYMONNETWORK: '',
  CONNTEST: 'TRUE',
  IPTEST_2_CLEAR_ON_FAILED_CONN: 'TRUE',
  NONETPAGE: '',
  NETFAILTEXT: 'not OK',
  XYMONROUTERTEXT: 'router',
  FPING: 'fping',
  FPINGOPTS: '-Ae',
  TRACEROUTE: 'traceroute',
  TRACEROUTEOPTS: '-n -q 2 -w 2 -m 15',
  TASKSLEEP: '300',
  MAXMSGSPERCOMBO: '0',
  SLEEPBETWEENMSGS: '0',

  XYMONWEBHOST: (get) =>
    `http://${get('XYMONSERVERHOSTNAME')}:${/:(\d+)$/.exec(get('BIGBOARD_WEB_LISTEN'))?.[1] ?? 8984}`,
  BIGBOARD_WEB_LISTEN: '127.0.0.1:8984',
  BIGBOARD_WEB_CERT: '',
  BIGBOARD_WEB_KEY: '',
  BIGBOARD_WEB_PROXIES: '',
  BIGBOARD_WEB_USER_HEADER: '',
  BIGBOARD_WEB_LOGIN: 'changes',
  BIGBOARD_WEB_USERS: (get) => fileIn(join(get('XYMONHOME'), 'etc'), 'xymonpasswd'),
  BIGBOARD_WEB_TOKENS: (get) => join(get('XYMONHOME'), 'etc', 'tokens'),
  BIGBOARD_WEB_GROUPS: '',
  BIGBOARD_WEB_DB: (get) => join(get('XYMONVAR'), 'web.db'),
  BIGBOARD_WEB_BANNER: '',
  BIGBOARD_POST_STATUS_SENDERS: '',
  BIGBOARD_POST_QUERY_SENDERS: '',
  BIGBOARD_POST_MAINT_SENDERS: '',
  BIGBOARD_POST_WWW_SENDERS: '',
  BIGBOARD_POST_ADMIN_SENDERS: '',
  BIGBOARD_MAX_VIEWERS: '2000',
  BOARDFILTER: '',
  HOSTDOCURL: '',
  COLUMNDOCURL: (get) => `${get('CGIBINURL')}/columndoc.sh?%s`,
  XYMONRSSTITLE: 'Bigboard',
  SUMMARY_SET_BKG: 'FALSE',
  XYMONWEB: '/xymon',
  CGIBINURL: '/xymon-cgi',
  SECURECGIBINURL: '/xymon-seccgi',
} satisfies Record<string, Default>;

export type SettingName = keyof typeof DEFAULTS;
export const SETTING_NAMES = Object.keys(DEFAULTS) as SettingName[];

/** A variable of the environment, or the default if it is a standard setting. */
export function lookUp(name: string, env: Environment): string | undefined {
  const fallback: Default | undefined = Object.hasOwn(DEFAULTS, name) ? DEFAULTS[name as SettingName] : undefined;
  // A login shell sets MAIL to the user's mailbox.
  const isMailbox = name === 'MAIL' && /^\/var\/(?:spool\/)?mail\/\S*$/.test(env[name] ?? '');
  if (Object.hasOwn(env, name) && env[name] !== undefined && !isMailbox) return env[name];
  return typeof fallback === 'function' ? fallback((other) => lookUp(other, env) ?? '') : fallback;
}

export function setting(name: SettingName, env: Environment = process.env): string {
  return lookUp(name, env) ?? '';
}

export function positiveSetting(name: SettingName): number {
  const value = Number(setting(name));
  if (!(value > 0)) throw new UserError(`${name} takes a number above 0, but found "${setting(name)}"`);
  return value;
}

/** The names that this server may have in hosts.cfg, the likelier first. */
export function ownHostNames(): string[] {
  return [withDots(setting('MACHINE')), setting('XYMONSERVERHOSTNAME')];
}

/** A leading `!` tells Xymon's programs to read the file rather than ask the daemon. Ours always read it. */
export function hostsFile(path: string = setting('HOSTSCFG')): string {
  return path.replace(/^!/, '');
}

export const SHIPPED_ETC = join(packageRoot, 'etc');

export function siteEtc(env: Environment = process.env): string {
  return join(setting('XYMONHOME', env), 'etc');
}

export const siteFile = (name: string, env: Environment = process.env): string => fileIn(siteEtc(env), name);

/** The site's own etc/NAME, or the shipped one where the site has none. */
export function configFile(name: string, env: Environment = process.env): string {
  const own = siteFile(name, env);
  const shipped = join(SHIPPED_ETC, name);
  return !existsSync(own) && existsSync(shipped) ? shipped : own;
}
