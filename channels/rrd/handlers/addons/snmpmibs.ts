import { existsSync } from 'node:fs';
import { type Diagnostic, diagnostic, logDiagnostics } from '../../../../lib/config/diagnostics.js';
import { configFile } from '../../../../lib/config/settings.js';
import { meaningfulLines, readSource, type Source } from '../../../../lib/config/source.js';
import { type Bytes, decodeText } from '../../../../lib/protocol/bytes.js';
import { SOURCE_TYPES } from '../../../../lib/rrd/layout.js';
import { gauge, type Handler } from '../handler.js';
import { type Mib, snmpHandler, type Variable } from './snmp.js';

interface Section {
  isTable: boolean;
  readonly variables: Variable[];
}

const TABLE_WORDS = ['table', 'keyidx', 'validx'];

/** Takes in one line of a section. Returns what was expected instead, if the line is wrong. */
function addLine(section: Section, text: Bytes): string | undefined {
  const [name = '', oid, ...options] = text.split(/[ \t=]+/);
  const word = options.find((option) => /^\/rrd:/i.test(option))?.slice('/rrd:'.length);
  if (TABLE_WORDS.includes(name)) section.isTable = true;
  else if (name !== 'extra' && (!name || !oid || oid.startsWith('/'))) return 'a line like "name = OID /rrd:GAUGE"';
  else if (word !== undefined) {
    // Xymon's stock file has SNMP's name of a type, COUNTER32.
    const type = SOURCE_TYPES.find((each) => each === word.toUpperCase().replace(/(?:32|64)$/, ''));
    if (!type) return `one of ${SOURCE_TYPES.join(', ')} after /rrd:`;
    if (!/^[\w-]{1,19}$/.test(name)) return 'a data source name of at most 19 letters, digits, "_" and "-"';
    if (section.variables.some(({ source }) => source.name === name)) return 'a name that is new in this section';
    const min = type === 'COUNTER' || type === 'DERIVE' ? 0 : NaN;
    section.variables.push({ source: { ...gauge(name, min), type }, labels: [name] });
  }
  return undefined;
}

/** Reads from snmpmibs.cfg the variables that are marked `/rrd:TYPE`. The names of the MIBs are in lower case. */
export function parseMibs(source: Source): { mibs: Map<string, Mib>; diagnostics: Diagnostic[] } {
  const mibs = new Map<string, Mib>();
  const diagnostics = [...source.diagnostics];
  let section: Section | undefined;
  for (const line of meaningfulLines(source)) {
    const name = /^\[([^\]]+)\]/.exec(line.text)?.[1]?.toLowerCase();
    let expected: string | undefined;
    if (name !== undefined) {
      section = { isTable: false, variables: [] };
      if (mibs.has(name)) expected = 'a MIB name that is new in this file';
      else mibs.set(name, section);
    } else if (line.text.startsWith('[')) {
      // Its variables must not join the section before.
      section = { isTable: false, variables: [] };
      expected = 'a line like [name]';
    } else if (!/^mibfile[ \t]/.test(line.text)) {
      if (!section) expected = 'a [name] first';
      // The layout of ifmib files is fixed, whatever that section says.
      else if (section !== mibs.get('ifmib')) expected = addLine(section, line.text);
    }
    if (expected) diagnostics.push(diagnostic(line, `expected ${expected}, but found "${decodeText(line.text)}"`));
  }
  return { mibs, diagnostics };
}

/** A handler for each MIB that has something to store. Most sites have no snmpmibs.cfg. */
export function mibHandlers(env: NodeJS.ProcessEnv): Record<string, Handler> {
  const file = configFile('snmpmibs.cfg', env);
  if (!existsSync(file)) return {};
  const { mibs, diagnostics } = parseMibs(readSource(file));
  logDiagnostics(diagnostics);
  return Object.fromEntries(
    [...mibs].filter(([, mib]) => mib.variables.length).map(([name, mib]) => [name, snmpHandler(mib)]),
  );
}
