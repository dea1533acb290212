// What Hobbit 4.2 and Big Brother called things. docs/old-names.md lists them.

const table = (pairs: string): ReadonlyMap<string, string> =>
  new Map(
    pairs
      .trim()
      .split(/\s+/)
      .map((pair) => pair.split('=') as [string, string]),
  );

/** Each table goes from the old name to today's. */
export const OLD_COMMANDS = table(`
  bb=xymon bbcmd=xymoncmd bbhostgrep=xymongrep bbhostshow=xymoncfg bbdigest=xymondigest
  hobbitlaunch=xymonlaunch hobbitd=xymond hobbitd_channel=xymond_channel hobbitd_alert=xymond_alert
  hobbitd_client=xymond_client hobbitd_filestore=xymond_filestore hobbitd_history=xymond_history
  hobbitd_hostdata=xymond_hostdata hobbitd_rrd=xymond_rrd hobbitd_capture=xymond_capture hobbit-mailack=xymon-mailack
  bbgen=xymongen bbtest-net=xymonnet bbretest-net=xymonnet-again bbcombotest=combostatus
  bbproxy=xymonproxy hobbitfetch=xymonfetch
`);

export const OLD_OPTIONS = table(`
  bbhosts=hosts bbnet=net bbdisp=web bbpageslast=pages-last no-bb2=no-nongreen nk-reds-only=critical-reds-only
  bb2-colors=nongreen-colors bb2-ignorecolumns=nongreen-ignorecolumns bb2-ignorepurples=nongreen-ignorepurples
  bb2-ignoredialups=nongreen-ignoredialups nklog=criticallog
`);

export const OLD_FILES = table(`
  bb-hosts=hosts.cfg hobbitlaunch.cfg=tasks.cfg hobbitserver.cfg=xymonserver.cfg hobbit-alerts.cfg=alerts.cfg
  hobbit-clients.cfg=analysis.cfg hobbitgraph.cfg=graphs.cfg bb-services=protocols.cfg bbcombotest.cfg=combo.cfg
  hobbit-nkview.cfg=critical.cfg hobbit-holidays.cfg=holidays.cfg hobbit-rrddefinitions.cfg=rrddefinitions.cfg
  hobbit-snmpmibs.cfg=snmpmibs.cfg hobbitpasswd=xymonpasswd
`);

export const OLD_VARIABLES = table(`
  BB=XYMON BBDISP=XYMSRV BBDISPLAYS=XYMSERVERS BBPORT=XYMONDPORT BBHOSTS=HOSTSCFG BBLOCATION=XYMONNETWORK
  BBHOME=XYMONHOME BBVAR=XYMONVAR BBTMP=XYMONTMP BBRRDS=XYMONRRDS BBWWW=XYMONWWWDIR BBSERVERLOGS=XYMONSERVERLOGS
  BBHIST=XYMONHISTDIR BBHISTLOGS=XYMONHISTLOGS BBLOGS=XYMONRAWSTATUSDIR BBDATA=XYMONDATADIR BBDISABLED=XYMONDISABLEDDIR
  BBNOTES=XYMONNOTESDIR BBHTML=XYMONHTMLSTATUSDIR BBWEB=XYMONWEB BBWEBHOST=XYMONWEBHOST
  BBSERVERHOSTNAME=XYMONSERVERHOSTNAME BBSERVERIP=XYMONSERVERIP BBOSTYPE=SERVEROSTYPE
  BBALLHISTLOG=XYMONALLHISTLOG BBHOSTHISTLOG=XYMONHOSTHISTLOG BBREPWARN=XYMONREPWARN BBREPGREEN=XYMONREPGREEN
  BBGENREPOPTS=XYMONGENREPOPTS BBRSSTITLE=XYMONRSSTITLE BBROUTERTEXT=XYMONROUTERTEXT
  BBMAXMSGSPERCOMBO=MAXMSGSPERCOMBO BBSLEEPBETWEENMSGS=SLEEPBETWEENMSGS
`);

const OLD_COLUMNS = { xymond: 'hobbitd', xymongen: 'bbgen', xymonnet: 'bbtest' };
let wasCalledByOldName = false;

export const currentCommand = (name: string): string => OLD_COMMANDS.get(name) ?? name;

export function noteCalledAs(name: string): void {
  wasCalledByOldName = OLD_COMMANDS.has(name);
}

/** The column of one of our programs. A site that calls them by their old names keeps its old columns. */
export const ownColumn = (name: keyof typeof OLD_COLUMNS): string => (wasCalledByOldName ? OLD_COLUMNS[name] : name);

/** For a program that is run from an old script's environment. Under our launcher, XYMONHOME is always set. */
export function adoptOldVariables(env: Record<string, string | undefined>): void {
  if (env.XYMONHOME !== undefined) return;
  for (const [old, current] of OLD_VARIABLES) if (env[old] !== undefined) env[current] ??= env[old];
}
