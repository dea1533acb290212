import { type Diagnostic, diagnostic } from '../../../lib/config/diagnostics.js';
import { meaningfulLines, type Source } from '../../../lib/config/source.js';
import { errorText } from '../../../lib/process/errors.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { compilePattern, type Pattern } from '../../../lib/regex/pattern.js';

/** In the order in which they are tried. */
const SUBJECTS = ['host', 'class', 'os'] as const;
type Subject = (typeof SUBJECTS)[number];

interface Section {
  readonly subjects: readonly Subject[];
  readonly pattern: Pattern;
  body: Bytes;
}
export type ClientLocal = readonly Section[];

function parseHeader(header: Bytes): Section {
  const [, subject, source = ''] = /^(host|class|os)=%?(.*)$/is.exec(header) ?? [];
  if (subject) {
    return {
      subjects: [subject.toLowerCase() as Subject],
      pattern: compilePattern(source === '*' ? '' : source),
      body: '',
    };
  }
  if (header.endsWith('*'))
    return { subjects: ['host'], pattern: compilePattern(`^${header.slice(0, -1)}.*`), body: '' };
  return { subjects: SUBJECTS, pattern: compilePattern(`^(${header})$`), body: '' };
}

export function parseClientLocal(source: Source): { sections: ClientLocal; diagnostics: Diagnostic[] } {
  const sections: Section[] = [];
  const diagnostics = [...source.diagnostics];
  let current: { body: Bytes } | undefined;
  for (const line of meaningfulLines(source)) {
    const header = /^\[(.*)\][ \t]*(?:#.*)?$/s.exec(line.text)?.[1];
    if (header === undefined) {
      if (current) current.body += `${line.raw.replace(/[\r\n]+$/, '')}\n`;
      else diagnostics.push(diagnostic(line, 'expected a [section] before this line'));
      continue;
    }
    try {
      const section = parseHeader(header);
      sections.push(section);
      current = section;
    } catch (error) {
      diagnostics.push(diagnostic(line, errorText(error)));
      current = { body: '' };
    }
  }
  return { sections, diagnostics };
}

/** What a client is told in reply to its report. */
export function clientConfiguration(sections: ClientLocal, client: Record<Subject, Bytes>, merges: boolean): Bytes {
  const matches = ({ subjects, pattern }: Section, subject: Subject): boolean =>
    subjects.includes(subject) && pattern.test(client[subject]);
  if (merges) {
    const chosen = sections.filter((section) => SUBJECTS.some((subject) => matches(section, subject)));
    return chosen.map(({ body }) => body).join('');
  }
  for (const subject of SUBJECTS) {
    const body = sections.find((section) => matches(section, subject))?.body;
    if (body) return body;
  }
  return '';
}
