import { log } from '../process/log.js';

export interface Place {
  readonly file: string;
  /** From 1; 0 for the file as a whole. */
  readonly line: number;
}

/** An error costs something that the file asks for. A warning may be meant, or does no harm. */
export type Severity = 'error' | 'warning';

/** A problem in a configuration file: what was found, and what was expected. */
export interface Diagnostic extends Place {
  readonly severity: Severity;
  readonly message: string;
}

/** Hides the login of each URL, and what may hold one in the tags of hosts.cfg: headers, and what is posted to a form. */
export function withoutPasswords(text: string): string {
  return text
    .replace(/(\b(?:no)?(?:post|soap)(?:=[^; ]*)?;[^;: ]*:[^; ]*;).*/is, '$1***')
    .replace(/(?<=:\/\/?)(?:[^/]+|[^/ ;][^ ;]*)(?=@)|(?<=\b(?:ldaplogin|httphdr)=).*/gis, '***');
}

/** A line that made no sense may hold a secret under any name, a misspelt one too. */
const NAMED_SECRET =
  /((?:pass|pwd|secret|token|login|ldap|hdr|key)\w{0,12}=)(?!\.\.\.|\*\*\*)(?:"[^" ][^"]*"|[^\s"]+)/gi;

export function diagnostic({ file, line }: Place, message: string, severity: Severity = 'error'): Diagnostic {
  // A suggestion such as `ldaplogin=` holds no secret, though it looks as if one followed.
  const [text = '', hint = ''] = message.split(/(?=; did you mean [\w-]+=\?$)/);
  return { file, line, severity, message: withoutPasswords(text).replace(NAMED_SECRET, '$1***') + hint };
}

export function formatDiagnostic({ file, line, message }: Omit<Diagnostic, 'severity'>): string {
  return `${file}${line ? `:${line}` : ''}: ${message}`;
}

const MOST_LOGGED = 50;

export function logDiagnostics(diagnostics: readonly Diagnostic[]): void {
  for (const each of diagnostics.slice(0, MOST_LOGGED)) log.warn(formatDiagnostic(each));
  if (diagnostics.length > MOST_LOGGED) log.warn(`and ${diagnostics.length - MOST_LOGGED} more problems like these`);
}
