import { type Diagnostic, formatDiagnostic } from '../../lib/config/diagnostics.js';
import { counted } from '../../web/words.js';

export const isError = ({ severity }: Diagnostic): boolean => severity === 'error';

/** One line, with nothing in it that a terminal would act on. */
export function formatFinding(finding: Diagnostic): string {
  return formatDiagnostic({ ...finding, message: `${finding.severity}: ${finding.message}` }).replace(/\p{Cc}/gu, ' ');
}

export function summaryOf(findings: readonly Diagnostic[]): string {
  const errors = findings.filter(isError).length;
  if (findings.length === 0) return 'No problems in the configuration';
  return `${counted(errors, 'error')} and ${counted(findings.length - errors, 'warning')} in the configuration`;
}
