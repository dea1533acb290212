import { type Diagnostic, diagnostic } from '../../../lib/config/diagnostics.js';
import { didYouMean } from '../../../lib/config/nearest.js';
import { meaningfulLines, type Source } from '../../../lib/config/source.js';
import { numberNamed } from '../../../lib/net/system-tables.js';
import { type Bytes, decodeText } from '../../../lib/protocol/bytes.js';
import { sectionNames } from '../../../lib/protocol/services.js';
import { unescaped } from './escapes.js';

export type Step = { readonly verb: 'send' | 'expect'; readonly text: Bytes } | { readonly verb: 'starttls' };

export interface Service {
  readonly port: number | undefined;
  readonly steps: readonly Step[];
  /** Lines to say, one at a time, once the verdict is in. */
  readonly farewell: readonly Bytes[];
  readonly showsBanner: boolean;
  readonly isTls: boolean;
  readonly isTelnet: boolean;
}

interface Section {
  readonly names: Bytes[];
  readonly steps: Step[];
  readonly options: Set<string>;
  port?: number;
}

const VERBS = ['send', 'expect', 'starttls', 'port', 'options'];
const OPTIONS = ['banner', 'ssl', 'telnet', 'greeting'];
/** What is said only after a greeting. With this, a protocols.cfg written for Xymon is polite too. */
const AFTER_GREETING = /^(?:quit|ehlo|helo|mail|\w+ logout)\b/i;

/** One send and one expect mean what they do in Xymon, in either order. A longer dialogue runs as written. */
function dialogueOf({ steps, options }: Section): Pick<Service, 'steps' | 'farewell'> {
  const [sends = [], expects = []] = ['send', 'expect'].map((verb) =>
    steps.flatMap((step) => (step.verb === verb && 'text' in step ? step : [])),
  );
  const said = sends[0]?.text ?? '';
  if (sends.length > 1 || expects.length > 1 || steps.length > 2) return { steps, farewell: [] };
  if (steps.some(({ verb }) => verb === 'starttls')) return { steps, farewell: [] };
  if (!options.has('greeting') && !(expects.length && AFTER_GREETING.test(said)))
    return { steps: [...sends, ...expects], farewell: [] };
  return { steps: [expects[0] ?? { verb: 'expect', text: '' }], farewell: said.match(/[^\n]*\n|[^\n]+/g) ?? [] };
}

/** Gives what was expected, if the line is something else. */
function take(section: Section, line: Bytes): string | undefined {
  const [, word = '', rest = ''] = /^(\S+)[ \t]*(.*)$/s.exec(line) ?? [];
  const [verb, value] = [word.toLowerCase(), rest.replace(/(?:^|[ \t]+)#.*/s, '')];
  if (verb === 'send' || verb === 'expect') {
    const quoted = /^"((?:\\.|[^"\\])*)"/s.exec(rest)?.[1];
    if (quoted === undefined && rest.startsWith('"')) return 'a closing quote';
    section.steps.push({ verb, text: unescaped(quoted ?? value) });
  } else if (verb === 'starttls') section.steps.push({ verb });
  else if (verb === 'port') {
    if (!/^\d+$/.test(value) || Number(value) < 1 || Number(value) > 65_535) return 'a port from 1 to 65535';
    section.port = Number(value);
  } else if (verb === 'options') {
    const words = value.toLowerCase().match(/[^ \t,]+/g) ?? [];
    for (const option of words) section.options.add(option);
    if (!words.every((option) => OPTIONS.includes(option))) return `some of ${OPTIONS.join(', ')}`;
  } else return 'send, expect, starttls, port or options';
  return undefined;
}

/** What is sent may be a login, so only the lines of a port and of options are quoted in full. */
function found(line: Bytes): string {
  const [verb = '', ...words] = line.split(/[ \t,]+/);
  const isHarmless = words.length === 0 || /^(?:port|options|\[.*)$/i.test(verb);
  const hints = verb.toLowerCase() === 'options' ? words.map((word) => didYouMean(word, OPTIONS)) : [];
  return `"${decodeText(isHarmless ? line : `${verb} ...`)}"${hints.find(Boolean) ?? didYouMean(verb.toLowerCase(), VERBS)}`;
}

/** A later section takes the place of an earlier one of the same name. */
export function parseProtocols(sources: readonly Source[]): {
  services: Map<Bytes, Service>;
  diagnostics: Diagnostic[];
} {
  const diagnostics = sources.flatMap((source) => source.diagnostics);
  const sections: Section[] = [];
  for (const source of sources) {
    let section: Section | undefined;
    for (const line of meaningfulLines(source)) {
      const names = sectionNames(line.text);
      if (names) sections.push((section = { names, steps: [], options: new Set() }));
      const expected = names ? undefined : section ? take(section, line.text) : 'a name like [smtp]';
      if (expected) diagnostics.push(diagnostic(line, `expected ${expected}, but found ${found(line.text)}`));
    }
  }
  const services = new Map<Bytes, Service>();
  for (const section of sections) {
    const { names, options } = section;
    const port =
      section.port ?? names.map((name) => numberNamed('/etc/services', name.replace(/:.*/, ''))).find(Boolean);
    const traits = { showsBanner: options.has('banner'), isTls: options.has('ssl'), isTelnet: options.has('telnet') };
    for (const name of names) services.set(name, { port, ...dialogueOf(section), ...traits });
  }
  return { services, diagnostics };
}
