import { log } from '../process/log.js';

export interface Place {
  readonly file: string;
  /** From 1; 0 for the file as a whole. */
  readonly line: number;
}

/** A problem in a configuration file: what was found, and what was expected. */
export interface Diagnostic extends Place {
  readonly message: string;
}

/** Hides the login of each URL, and what may hold one in the tags of hosts.cfg: headers, and what is posted to a form. */
export function withoutPasswords(text: string): string {
  return text
    .replace(/(\b(?:no)?(?:post|soap)(?:=[^; ]*)?;[^;: ]*:[^; ]*;).*/is, '$1***')
    .replace(/(?<=:\/\/?)(?:[^/]+|[^/ ;][^ ;]*)(?=@)|(?<=\b(?:ldaplogin|httphdr)=).*/gis, '***');
}

export function diagnostic({ file, line }: Place, message: string): Diagnostic {
  return { file, line, message: withoutPasswords(message) };
}

export function formatDiagnostic({ file, line, message }: Diagnostic): string {
  return `${file}${line ? `:${line}` : ''}: ${message}`;
}

const MOST_LOGGED = 50;

export function logDiagnostics(diagnostics: readonly Diagnostic[]): void {
  for (const each of diagnostics.slice(0, MOST_LOGGED)) log.warn(formatDiagnostic(each));
  if (diagnostics.length > MOST_LOGGED) log.warn(`and ${diagnostics.length - MOST_LOGGED} more problems like these`);
}
