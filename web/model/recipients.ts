import { factsOf, type HostFacts } from '../../lib/hosts/criteria.js';
import type { HostsConfig } from '../../lib/hosts/model.js';
import { askBoard } from '../../lib/protocol/board.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import type { Color } from '../../lib/protocol/colors.js';
import { PATIENCE_MS, standingColumns } from './cells.js';

/** Someone whom alerts.cfg may tell of a status, and when. */
export interface Recipient {
  /** With no secret in it. `IGNORE` where the rules stop without telling anyone. */
  readonly name: Bytes;
  readonly colors: readonly Color[];
  /** In words, each of which limits it further. */
  readonly conditions: readonly Bytes[];
  readonly repeatSec: number | undefined;
  readonly hearsRecovery: boolean;
}

/** The alert worker's rules are not ours to import, so the command that starts us hands this in. */
export type RecipientsOf = (facts: HostFacts) => Recipient[];

export interface Alerting {
  readonly host: Bytes;
  readonly column: Bytes;
  readonly className: Bytes;
  readonly system: Bytes;
  readonly recipients: readonly Recipient[];
}

/** For each status that passes the daemon's `filters`. */
export async function fetchAlerting(
  filters: Bytes,
  config: HostsConfig,
  recipientsOf: RecipientsOf,
): Promise<Alerting[]> {
  const standing = standingColumns();
  return (await askBoard(filters, 'hostname,testname,XMH_CLASS,XMH_OS,groups', PATIENCE_MS))
    .filter(([, column = '']) => !standing.includes(column))
    .map(([host = '', column = '', className = '', system = '', groups = '']) => {
      const facts = factsOf(host, className, config.hosts.get(host.toLowerCase()));
      const recipients = recipientsOf({ ...facts, SERVICE: [column], GROUP: groups.split(',').filter(Boolean) });
      return { host, column, className, system, recipients };
    });
}
