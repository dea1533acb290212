// The session of `xymond_client --test`, in which an operator asks what the rules make of a host.
import { readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { describeRule } from '../../lib/analysis/describe.js';
import type { Rulebook } from '../../lib/analysis/rulebook.js';
import { BUILT_IN, type Kind, ofKind, type Rule, type SpaceLimit } from '../../lib/analysis/rules.js';
import { errorText } from '../../lib/process/errors.js';
import { type Bytes, decodeText, encodeText } from '../../lib/protocol/bytes.js';
import type { Case, Options, Outcome } from './checks/check.js';
import { isAbout } from './checks/disk.js';
import { logs } from './checks/logs.js';
import { ports } from './checks/ports.js';
import { processes } from './checks/processes.js';
import { Report } from './report.js';
import { LINUX } from './systems.js';

/** Resolves with nothing at the end of the input. */
type Ask = (prompt: string) => Promise<Bytes | undefined>;
type Subject = Omit<Case, 'report'>;

const say = (text: Bytes): void => console.log(decodeText(text));
const placeOf = ({ place: { file, line } }: Rule): Bytes => encodeText(`${file}:${line}`);

/** Every rule as it was understood, in a form that analysis.cfg takes. */
export function dumpRules(rulebook: Rulebook): void {
  for (const rule of rulebook.all()) say(`${describeRule(rule)} # ${placeOf(rule)}`);
}

function sayInForce(kind: Kind, rule: Rule | undefined, builtIn: string): void {
  say(rule ? `${describeRule(rule)} # ${placeOf(rule)}` : `${kind} ${builtIn} # built in`);
}

function sayLevels({ rules }: Subject, kind: 'LOAD' | 'MEMPHYS' | 'MEMACT' | 'MEMSWAP'): void {
  sayInForce(kind, ofKind(rules, kind)[0], `${BUILT_IN[kind].warn} ${BUILT_IN[kind].panic}`);
}

async function askLines(ask: Ask, what: string): Promise<Bytes> {
  say(`Enter ${what}, or @FILE to read them from a file. An empty line ends them.`);
  let text = '';
  for (let line; (line = await ask('> '));) {
    try {
      text += line.startsWith('@') ? readFileSync(decodeText(line.slice(1)), 'latin1') : `${line}\n`;
    } catch (error) {
      say(encodeText(errorText(error)));
    }
  }
  return text;
}

function sayVerdict([status]: readonly Outcome[]): void {
  if (!status || 'data' in status) return;
  const findings = status.text.split('\n').filter((line) => /^&[a-z]+ |^No /.test(line));
  say([`${status.column} is ${status.color}`, ...findings].join('\n').replace(/<\/?a\b[^>]*>/g, ''));
}

const TESTS: Record<string, (subject: Subject, ask: Ask) => void | Promise<void>> = {
  cpu(subject) {
    sayLevels(subject, 'LOAD');
    sayInForce('UP', ofKind(subject.rules, 'UP')[0], `${BUILT_IN.UP.minSec / 60}m -1 ${BUILT_IN.UP.color}`);
    sayInForce('CLOCK', ofKind(subject.rules, 'CLOCK')[0], '-1');
  },
  mem(subject) {
    for (const kind of ['MEMPHYS', 'MEMACT', 'MEMSWAP'] as const) sayLevels(subject, kind);
  },
  async disk({ rules }, ask) {
    const name = (await ask('Filesystem: ')) ?? '';
    for (const kind of ['DISK', 'INODE'] as const) {
      const limits = Object.values<SpaceLimit>(BUILT_IN[kind]).map(({ amount }) => `${amount}%`);
      const rule = ofKind(rules, kind).find((each) => isAbout(each, name));
      sayInForce(kind, rule, `* ${limits.join(' ')}`);
    }
  },
  async proc(subject, ask) {
    const report = new Report(`[ps]\nCMD\n${await askLines(ask, 'commands')}`);
    sayVerdict(processes({ ...subject, report }, LINUX));
  },
  async log(subject, ask) {
    const name = (await ask('Name of the log: ')) ?? '';
    sayVerdict(logs({ ...subject, report: new Report(`[msgs:${name}]\n${await askLines(ask, 'lines of the log')}`) }));
  },
  async port(subject, ask) {
    const rows = await askLines(ask, 'sockets, as LOCAL REMOTE STATE');
    const system = { ...LINUX, ports: { local: 0, remote: 1, state: 2 } };
    sayVerdict(ports({ ...subject, report: new Report(`[ports]\n${rows}`) }, system));
  },
};

export async function runTrial(rulebook: Rulebook, options: Options): Promise<void> {
  const lines = createInterface({ input: process.stdin })[Symbol.asyncIterator]();
  const ask: Ask = async (prompt) => {
    process.stdout.write(decodeText(prompt));
    const answer = await lines.next();
    return answer.done ? undefined : encodeText(answer.value.trim());
  };
  let [host, className] = ['', ''];
  for (let answer; (answer = await ask(`Hostname (.=end, ?=dump, !=reload) [${host}]: `)) !== undefined;) {
    if (answer === '.') return;
    if (answer === '?') dumpRules(rulebook);
    else if (answer === '!') rulebook.reload();
    else if (!rulebook.host(answer || host)) say('Unknown host');
    else {
      if (answer)
        [host, className] = [rulebook.host(answer)?.name ?? '', (await ask(`Hosttype [${className}]: `)) || className];
      const name = await ask(`Test (${Object.keys(TESTS).join(', ')}): `);
      const receivedSec = Date.now() / 1000;
      const rules = rulebook.rulesFor(host, className, receivedSec);
      const test = name !== undefined && Object.hasOwn(TESTS, name) ? TESTS[name] : undefined;
      if (test) await test({ host, os: className, date: '', rules, receivedSec, options }, ask);
      else say('There is no such test');
    }
  }
}
