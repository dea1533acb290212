import type { Bytes } from '../../../lib/protocol/bytes.js';
import { severity } from '../../../lib/protocol/colors.js';
import { withCommas } from '../../../lib/protocol/names.js';
import { ctime } from '../../../lib/time/ctime.js';
import type { NetOptions } from '../options.js';
import type { LdapTest, WebTest } from '../plan/model.js';
import type { Findings, Survey } from '../survey.js';
import { certificateStatuses } from './certificates.js';
import { answersPing, connStatus, failsPing } from './conn.js';
import type { Context, Status } from './context.js';
import { serviceStatus } from './service.js';
import { ldapStatuses, type Result, webStatuses, webVerdict } from './urls.js';

/** What was not tested in this run counts as working. A wrong banner does too. */
function hasFailed(findings: Findings | undefined, column: Bytes, { pingColumn }: NetOptions): boolean {
  if (!findings || column === pingColumn) return findings !== undefined && answersPing(findings) === false;
  return [...findings.outcomes].some(([test, outcome]) => {
    if (test.kind === 'web')
      return column === 'http' && !test.isApache && !test.isReversed && webVerdict(test, outcome)[0] === 'red';
    return !outcome.isOpen && (test.kind === 'ldap' ? ['ldap', 'ldapurl'] : [test.column, test.name]).includes(column);
  });
}

/** Several tests of one column would overwrite each other, and a good one could hide a bad one. */
function merged(statuses: readonly Status[]): Status[] {
  const byColumn = new Map<Bytes, Status>();
  for (const status of statuses) {
    const other = byColumn.get(status.column);
    const [worse, milder] =
      other && severity(other.color) >= severity(status.color) ? [other, status] : [status, other];
    byColumn.set(status.column, milder ? { ...worse, text: worse.text + milder.text.replace(/^.*/, '') } : worse);
  }
  return [...byColumn.values()];
}

/** The statuses of one host, and its data for the apache graphs. */
export function messagesFor(
  findings: Findings,
  survey: Survey,
  given: Pick<Context, 'options' | 'failures' | 'nowSec'>,
): Bytes[] {
  const { plan, outcomes } = findings;
  const { options } = given;
  const blameFor = (column: Bytes): Bytes => {
    const failed = (options.clearsWhenDown ? (plan.depends.get(column) ?? []) : []).filter((name) => {
      const [host = '', test = ''] = name.split('/');
      return hasFailed(survey.hosts.get(host.toLowerCase()), test, options);
    });
    return failed.length ? `\nThis test depends on the following test(s) that failed:\n\n${failed.join('\n')}\n` : '';
  };
  const context = {
    ...given,
    findings,
    blameFor,
    date: ctime(given.nowSec),
    isDown: options.clearsWhenDown && failsPing(findings),
  };
  const name = withCommas(plan.host.name);
  const statuses = plan.ping ? [connStatus(plan.ping, survey, context)] : [];
  const [pages, searches, data]: [Result<WebTest>[], Result<LdapTest>[], Bytes[]] = [[], [], []];
  for (const test of plan.tests) {
    const outcome = outcomes.get(test);
    if (!outcome) continue;
    if (test.kind === 'ldap') searches.push([test, outcome]);
    else if (test.kind !== 'web') statuses.push(serviceStatus(test, outcome, context));
    else if (!test.isApache) pages.push([test, outcome]);
    else if (outcome.page?.code === 200) data.push(`data ${name}.apache\n${outcome.page.shown}`);
  }
  statuses.push(...webStatuses(pages, context), ...ldapStatuses(searches, context), ...certificateStatuses(context));
  const messages = merged(statuses).map(({ column, color, flags, text }) => {
    const comment = flags && options.showsFlags ? `<!-- [flags:${flags}] --> ` : '';
    return `status+${options.validityMinutes} ${name}.${column} ${color} ${comment}${text}`;
  });
  return [...messages, ...data];
}
