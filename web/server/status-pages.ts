import { withoutPasswords } from '../../lib/config/diagnostics.js';
import { setting } from '../../lib/config/settings.js';
import type { Host, HostsConfig } from '../../lib/hosts/model.js';
import { type Bytes, decodeText, firstLine } from '../../lib/protocol/bytes.js';
import { parseColor } from '../../lib/protocol/colors.js';
import { unescapeField } from '../../lib/protocol/escape.js';
import { daemonAddress, sendMessage } from '../../lib/protocol/send.js';
import { statusScript, statusUrl, trailTo, urlPart } from '../links.js';
import { fetchBoard } from '../model/cells.js';
import { renderPage, safeHtml, statusParts } from '../render.js';

const FIELDS =
  'hostname,testname,color,lastchange,logtime,validtime,acktime,disabletime,sender,ackmsg,dismsg,modifiers,flapinfo,client,flags';
const SPANS = [
  [86_400, 'd'],
  [3600, 'h'],
  [60, 'min'],
  [1, 's'],
] as const;

function span(seconds: number): string {
  const [size, unit] = SPANS.find(([each]) => seconds >= each) ?? [1, 's'];
  return `${Math.max(0, Math.floor(seconds / size))} ${unit}`;
}

/** In the server's time zone, such as `2027-01-06 12:00:00`. */
const localTime = (sec: number): string => new Date(sec * 1000).toLocaleString('sv-SE');
const clientUrl = (host: Bytes): string => `${statusScript()}?CLIENT=${urlPart(host)}`;

/** The way back, and the host's other columns. */
async function surroundings(
  config: HostsConfig,
  name: Bytes,
  current: Bytes,
): Promise<{ trail: ReturnType<typeof trailTo>; tabs: object[] }> {
  const host = config.hosts.get(name.toLowerCase());
  const trail = trailTo(host?.page ?? config.top);
  const cells = (await fetchBoard([name]))
    .get(name.toLowerCase())
    ?.cells.toSorted((a, b) => (a.column < b.column ? -1 : 1));
  const standing = host ? [{ column: setting('INFOCOLUMN') }, { column: setting('TRENDSCOLUMN') }] : [];
  const tabs = [...(cells ?? []), ...standing].map((cell) => {
    return {
      ...cell,
      label: decodeText(cell.column),
      url: statusUrl(name, cell.column),
      isCurrent: cell.column === current,
    };
  });
  return {
    trail: trail.map((link, index) =>
      index < trail.length - 1 ? link : { ...link, url: `${link.url}#${urlPart(name)}` },
    ),
    tabs,
  };
}

/** The raw report, or the sections in a list. Those of files may have blanks in their names, which no command can. */
export async function clientReport(host: Bytes, sections: Bytes | undefined): Promise<Bytes> {
  const report = await sendMessage(daemonAddress(), `clientlog ${host}`);
  if (!sections) return report;
  const parts = report.split(/^(?=\[.*\][ \t\r]*$)/m);
  const named = (name: Bytes): Bytes[] => parts.filter((part) => part.startsWith(`[${name}]`));
  return (
    named(sections)[0] ??
    sections
      .split(',')
      .map((name) => named(name)[0] ?? '')
      .join('')
  );
}

/** The names must be safe: they go into a command to the daemon. */
export async function statusPage(
  config: HostsConfig,
  host: Bytes,
  column: Bytes,
  nowSec: number,
  graphsOf: (host: Bytes, column: Bytes) => Promise<string>,
): Promise<string | undefined> {
  const reply = await sendMessage(daemonAddress(), `xymondlog host=${host} test=${column} fields=${FIELDS}`);
  if (reply === '') return undefined;
  const head = firstLine(reply);
  const [name = '', test = '', color = '', ...rest] = head.split('|').map(unescapeField);
  const [changed = 0, logged = 0, valid = 0, ackEnd = 0, disableEnd = 0] = rest.map(Number);
  const [sender, ackText = '', disableText = '', modifiers = '', flapInfo = '', hasClient, flags] = rest.slice(5);
  const text = reply.slice(head.length + 1);
  const disabled = disableEnd < 0 ? 'Disabled until OK' : `Disabled until ${localTime(disableEnd)}`;
  const notices = [
    ackEnd > nowSec && { label: `Acknowledged until ${localTime(ackEnd)}`, html: safeHtml(ackText) },
    disableText !== '' && { label: disableEnd ? disabled : 'Planned downtime', html: safeHtml(disableText) },
    flapInfo.startsWith('1') && { label: 'Flapping', html: 'It changes too often, so it is held at its worst colour.' },
    modifiers !== '' && { label: 'Overridden', html: safeHtml(modifiers) },
    color === 'purple' && { label: 'No recent report', html: 'The text below is the last that came.' },
  ];
  return renderPage('status', {
    ...(await surroundings(config, name, test)),
    title: decodeText(`${name} / ${test}`),
    color: parseColor(color) ?? 'clear',
    hasState: true,
    ...statusParts(text),
    notices: notices.filter(Boolean),
    // The times of a reverse test are not stored.
    graphs: !flags?.includes('R') && (await graphsOf(name, test)),
    facts: [
      { label: 'Unchanged for', value: `${span(nowSec - changed)}, since ${localTime(changed)}` },
      { label: 'Last report', value: `${span(nowSec - logged)} ago` },
      { label: 'From', value: sender },
      { label: 'Valid until', value: disableEnd < 0 ? 'it is OK again' : localTime(valid) },
      ...(hasClient === 'Y' ? [{ label: 'Client data', value: 'The raw report', url: clientUrl(name) }] : []),
    ],
  });
}

/** The info and trends columns, which no report fills. */
export async function hostPage(config: HostsConfig, host: Host, column: Bytes, graphs?: string): Promise<string> {
  const { name, ip, items, tags } = host;
  const info = {
    Address: ip,
    Name: items.DISPLAYNAME,
    Comment: items.COMMENT,
    Description: items.DESCRIPTION,
    'Reports as': items.CLIENTALIAS,
    Downtime: items.DOWNTIME,
    // Tags can hold passwords.
    Tags: tags.map(withoutPasswords).join(' '),
  };
  const isInfo = column === setting('INFOCOLUMN');
  return renderPage('status', {
    ...(await surroundings(config, name, column)),
    title: decodeText(`${name} / ${column}`),
    color: 'clear',
    facts:
      isInfo && Object.entries(info).flatMap(([label, value]) => (value ? { label, value: decodeText(value) } : [])),
    headline: !isInfo && !graphs && 'No graphs yet. They appear when this host reports figures.',
    graphs,
  });
}
