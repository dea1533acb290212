import { setting } from '../../lib/config/settings.js';

const LIMITS = 'The limits are set in analysis.cfg.';

const BY_NAME = {
  cpu: `The load of the processors, with the busiest processes. It also warns of a recent restart and of a clock that is off. ${LIMITS}`,
  uptime: `How long the host has run since it last started. ${LIMITS}`,
  disk: `How full each file system is. ${LIMITS}`,
  inode: `How many of each file system's inodes are used. With none left, no file can be made, however much space is free. ${LIMITS}`,
  memory: `How much memory and swap space is in use. ${LIMITS}`,
  procs: 'Whether the processes that analysis.cfg asks for are running, and in the right numbers.',
  svcs: 'Whether the Windows services that analysis.cfg asks for are in the right state.',
  ports: 'Whether the listening ports and open connections are as analysis.cfg asks.',
  msgs: 'Recent log lines that fit a pattern in analysis.cfg. client-local.cfg says which logs the client reads.',
  files: 'Whether files and folders have the size, age, owner and mode that analysis.cfg asks for.',
  raid: "The state of the host's software RAID arrays.",
  http: 'Whether the URLs on the line of the host in hosts.cfg answer, with which status, and how fast. It has the worst of their colours.',
  content:
    'Whether a web page holds what a content test in hosts.cfg expects. It is clear while the page cannot be fetched.',
  sslcert:
    "When the certificates of the host's TLS services run out. Unless a tag says otherwise, it is yellow with under 30 days left and red with under 10.",
  dns: 'Whether the name server on this host answers the look-ups that hosts.cfg asks for.',
  ntp: 'Whether the time server on this host answers, and is itself in step.',
  rpc: "Whether the host's port mapper answers, and lists the RPC services that hosts.cfg asks for.",
  ldap: 'Whether the directory server answers, and finds what the LDAP URLs in hosts.cfg search for.',
  xymond:
    "The monitoring daemon's own state: the messages that it takes in, its workers, and faults in its configuration.",
  xymonnet:
    'The last run of the network tests: how many there were, how long they took, and any tag that could not be read.',
  xymongen: 'The state of the program that writes the overview pages to files.',
  alerts: 'Whether alerts are reaching their recipients, and any fault in alerts.cfg.',
};

/** The services of the shipped protocols.cfg, by the names of their columns. */
const SERVICES = {
  'smtp smtps submission msa qmtp qmqp': 'mail transfer',
  'pop pop2 pop-2 pop3 pop-3 pop3s imap imap2 imap3 imap4 imaps': 'mailbox',
  'ssh ssh1 ssh2 telnet telnets': 'remote login',
  'ftp ftps rsync': 'file transfer',
  'vnc rdp': 'remote desktop',
  'nntp nntps': 'news',
  'clamd spamd': 'mail filter',
  'amqp amqps': 'message queue',
  'cupsd lpd': 'print',
  ...{ ldaps: 'directory', svn: 'Subversion', 'netbios-ssn': 'Windows file', bbd: 'monitoring', snpp: 'pager' },
  ...{ ajp13: 'Java application', ircd: 'chat', oratns: 'Oracle listener' },
};

/** For the columns that Bigboard makes, by their lower-case names. */
export function describeColumn(key: string): string | undefined {
  const service = Object.entries(SERVICES).find(([names]) => names.split(' ').includes(key))?.[1];
  const descriptions = new Map([
    ...Object.entries(BY_NAME),
    [
      setting('PINGCOLUMN'),
      'Whether the host answers a ping, and how fast. While it does not, its other network tests are usually clear.',
    ],
    [setting('INFOCOLUMN'), 'How the host is set up: its address, its tags and who is alerted. It is always green.'],
    [setting('TRENDSCOLUMN'), 'All the graphs of the host. It is always green.'],
    [setting('CLIENTCOLUMN'), "The last report of the host's client, as it came. It is always green."],
  ]);
  return (
    descriptions.get(key.replace(/^content\d+$/, 'content').replace(/^dig$/, 'dns')) ??
    (service && `Whether the host's ${service} service takes a connection, and answers as protocols.cfg expects.`)
  );
}
