import type { Diagnostic, Place } from '../../lib/config/diagnostics.js';
import { applyEnvFile } from '../../lib/config/env-file.js';
import { didYouMean, nearestWord } from '../../lib/config/nearest.js';
import { type Environment, setting, SETTING_NAMES, type SettingName } from '../../lib/config/settings.js';
import { meaningfulLines } from '../../lib/config/source.js';
import { parseDelays } from '../../lib/hosts/periods.js';
import { parseAddress } from '../../lib/protocol/address.js';
import { COLORS, parseColor } from '../../lib/protocol/colors.js';
import { parseColumnMap } from '../../server/collectd/board/names.js';
import { proxyList } from '../../web/access/gate.js';
import { runAs } from './borrow.js';
import type { Findings } from './findings.js';

/** What is wrong with a value, if anything. */
type Rule = (value: string, findings: Findings, env: Environment) => string | undefined;

const takes =
  (expected: string, isSound: (value: string) => boolean, words: readonly string[] = []): Rule =>
  (value) =>
    isSound(value) ? undefined : `takes ${expected}, but found "${value}"${didYouMean(value, words)}`;
const oneOf = (...words: string[]): Rule => takes(words.join(' or '), (value) => words.includes(value), words);
const canRead =
  (read: (value: string) => unknown) =>
  (value: string): boolean => {
    try {
      read(value);
      return true;
    } catch {
      return false;
    }
  };

const colors: Rule = (list) => {
  const wrong = list.split(/[, ]+/).find((word) => word && !parseColor(word));
  return wrong && `takes colours, but found "${wrong}"${didYouMean(wrong, COLORS)}`;
};
const file: Rule = (path, findings) =>
  !path || findings.exists(path) ? undefined : `takes a file, but there is none at "${path}"`;
const smtpUrl: Rule = (url) =>
  !url || /^smtps?:$/.test(URL.parse(url)?.protocol ?? '') ? undefined : 'takes a URL like smtp://mail.example.com:587';
const userHeader: Rule = (header, _, env) =>
  header && !setting('BIGBOARD_WEB_PROXIES', env).trim()
    ? 'needs BIGBOARD_WEB_PROXIES, the addresses that may send it'
    : undefined;

const RULES: readonly (readonly [Rule, ...SettingName[]])[] = [
  [
    takes('a number above 0', (value) => Number(value) > 0),
    ...SETTING_NAMES.filter((name) => name.startsWith('BIGBOARD_MAX_')),
    ...(['STATUSLIFETIME', 'ACK_COOKIE_EXPIRATION', 'BIGBOARD_ALERT_TIMEOUT'] as const),
    'BIGBOARD_COLLECTD_NOTICE_MINUTES',
  ],
  [
    takes('a number', (value) => /^\d*(?:\.\d+)?$/.test(value)),
    ...(['BIGBOARD_HISTORY_DAYS', 'RRDWIDTH', 'RRDHEIGHT', 'TRENDSECONDS'] as const),
    ...(['MAXMSG_ALERTSCRIPT', 'MAXMSGSPERCOMBO', 'SLEEPBETWEENMSGS'] as const),
  ],
  [takes('a percentage', (value) => !value || parseFloat(value) <= 100), 'XYMONREPWARN', 'XYMONREPGREEN'],
  [takes('a port up to 65535', (value) => /^\d+$/.test(value) && Number(value) <= 65_535), 'XYMONDPORT'],
  [takes('minutes, or a time like 2h', (value) => /^(?:\d[\dmhdw]*)?$/.test(value)), 'ALERTREPEAT'],
  [takes('delays like cpu:10,disk:30', (value) => !parseDelays(value).unread.length), 'DELAYRED', 'DELAYYELLOW'],
  [
    takes('TRUE or FALSE', (value) => /^(?:true|false|)$/i.test(value), ['TRUE', 'FALSE']),
    ...(['FQDN', 'CONNTEST', 'IPTEST_2_CLEAR_ON_FAILED_CONN', 'ALLOWALLCONFIGFILES', 'SUMMARY_SET_BKG'] as const),
  ],
  [oneOf('TRUE', 'FALSE'), 'BIGBOARD_PLAIN_SOCKETS', 'BIGBOARD_HISTORY_FILES', 'XYMONALLHISTLOG', 'XYMONHOSTHISTLOG'],
  [oneOf('changes', 'all'), 'BIGBOARD_WEB_LOGIN'],
  [oneOf('auto', 'required', 'off'), 'BIGBOARD_SMTP_TLS'],
  [
    takes(
      'an address like 192.0.2.7 or 192.0.2.7:1984',
      canRead((value) => parseAddress(value, { host: '', port: 0 })),
    ),
    ...(['BIGBOARD_LISTEN', 'BIGBOARD_WEB_LISTEN', 'XYMSRV'] as const),
  ],
  [takes('addresses like 127.0.0.1 or 192.0.2.0/24', canRead(proxyList)), 'BIGBOARD_WEB_PROXIES'],
  [takes('the name of a column', (value) => /^[\w-]+$/.test(value)), 'PINGCOLUMN'],
  [takes('entries like df=space or irq=', canRead(parseColumnMap)), 'BIGBOARD_COLLECTD_COLUMNS'],
  [colors, 'ALERTCOLORS', 'OKCOLORS'],
  [file, 'BIGBOARD_WEB_CERT', 'BIGBOARD_WEB_KEY', 'BIGBOARD_WEB_GROUPS', 'BIGBOARD_SMTP_CA'],
  [smtpUrl, 'BIGBOARD_SMTP_URL'],
  [userHeader, 'BIGBOARD_WEB_USER_HEADER'],
];

function asFinding(found: Diagnostic): Diagnostic {
  const unset = /^\$(\S+) is not set/.exec(found.message)?.[1];
  if (unset === undefined) return found;
  return { ...found, message: found.message + didYouMean(unset, SETTING_NAMES) };
}

function checkName(name: string, place: Place, findings: Findings): void {
  const isOurs = name.startsWith('BIGBOARD_');
  const meant = nearestWord(name, SETTING_NAMES, isOurs ? 'wrong' : 'free');
  if (meant === name || (!meant && !isOurs)) return;
  const hint = meant ? `; did you mean ${meant}?` : '';
  findings.note(place, `${name} is no setting, so only scripts can use it${hint}`, 'warning');
}

/** Applies a file like xymonserver.cfg to `env`, and judges the values that it gives. Returns where each is set. */
export function checkEnvFile(path: string, env: Environment, findings: Findings, area?: string): Map<string, Place> {
  const places = new Map<string, Place>();
  const { result: source } = runAs(env, () => findings.read(path, ['source']));
  findings.add(runAs(env, () => applyEnvFile(path, env, area)).result.diagnostics.map(asFinding));
  for (const line of meaningfulLines(source)) {
    const [, lineArea, name] = /^(?:export\s+)?(?:([^\s/=]+)\/)?(\w+)\+?=/.exec(line.text) ?? [];
    if (name === undefined) continue;
    checkName(name, line, findings);
    if (lineArea === undefined || lineArea.toLowerCase() === area?.toLowerCase()) places.set(name, line);
  }
  for (const [rule, ...names] of RULES) {
    for (const name of names) {
      const place = places.get(name);
      const fault = place && rule(setting(name, env), findings, env);
      if (fault) findings.note(place, `${name} ${fault}`);
    }
  }
  return places;
}
