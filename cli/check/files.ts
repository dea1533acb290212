import { join } from 'node:path';
import type { AlertRules } from '../../channels/alert/rules/model.js';
import { parseAlerts } from '../../channels/alert/rules/parse.js';
import { parseDefinitions } from '../../channels/rrd/definitions.js';
import { parseMibs } from '../../channels/rrd/handlers/addons/snmpmibs.js';
import { parseAnalysis } from '../../lib/analysis/parse.js';
import type { Diagnostic } from '../../lib/config/diagnostics.js';
import { parseHolidays } from '../../lib/config/holidays.js';
import { configFile, setting, siteEtc } from '../../lib/config/settings.js';
import type { Source } from '../../lib/config/source.js';
import { decodeText } from '../../lib/protocol/bytes.js';
import { parseColors } from '../../lib/protocol/colors.js';
import { parseCombos } from '../../server/combostatus/combos.js';
import { parseClientLocal } from '../../server/daemon/config/client-local.js';
import { parseProtocols } from '../../server/net/plan/protocols.js';
import { tokenFile, userFile } from '../../web/access/secret-file.js';
import { parseGroups } from '../../web/access/viewer.js';
import { parseCritical } from '../../web/critical/config.js';
import { parseGraphs } from '../../web/graphs/definitions.js';
import type { Findings } from './findings.js';
import { programFault } from './program.js';

const PARSERS = {
  'alerts.cfg': (source) =>
    parseAlerts(source, { alertColors: parseColors(setting('ALERTCOLORS')), repeatSec: 0 }, process.env),
  'analysis.cfg': parseAnalysis,
  'client-local.cfg': parseClientLocal,
  'combo.cfg': parseCombos,
  'critical.cfg': parseCritical,
  'graphs.cfg': parseGraphs,
  'holidays.cfg': parseHolidays,
  'protocols.cfg': (source) => parseProtocols([source]),
  'rrddefinitions.cfg': parseDefinitions,
  'snmpmibs.cfg': parseMibs,
} satisfies Record<string, (source: Source) => { readonly diagnostics: readonly Diagnostic[] }>;

export type FileKind = keyof typeof PARSERS;

/** A bare name or a variable is left alone, since it depends on the worker's own environment. */
function checkScripts({ rules }: AlertRules, findings: Findings): void {
  for (const { place, destination } of rules.flatMap((rule) => rule.recipients)) {
    const script = destination?.method === 'SCRIPT' ? decodeText(destination.via ?? '') : '';
    const fault = /^\/[^$]*$/.test(script) && programFault(script, process.env, findings);
    if (fault) findings.note(place, `SCRIPT: ${fault}`);
  }
}

export function checkFile(kind: FileKind, file: string, findings: Findings): void {
  const source = findings.read(file);
  findings.add(source.diagnostics);
  const parsed = PARSERS[kind](source);
  findings.add(parsed.diagnostics);
  if (kind === 'alerts.cfg') checkScripts(parsed as AlertRules, findings);
}

/** Those that a home may do without. */
export function checkOptionalFiles(findings: Findings): void {
  for (const kind of Object.keys(PARSERS) as FileKind[]) {
    findings.restOn(join(siteEtc(), kind));
    if (findings.exists(configFile(kind))) checkFile(kind, configFile(kind), findings);
  }
  for (const secrets of [userFile(), tokenFile()])
    if (findings.exists(secrets.path)) findings.add(secrets.diagnostics());
  const groups = setting('BIGBOARD_WEB_GROUPS');
  if (groups && findings.exists(groups)) findings.add(parseGroups(findings.read(groups)).diagnostics);
}
