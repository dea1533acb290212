import { type Diagnostic, diagnostic } from '../../lib/config/diagnostics.js';
import { meaningfulLines, type Source } from '../../lib/config/source.js';
import type { HostsConfig, Page } from '../../lib/hosts/model.js';
import { type Bytes, decodeText, trimBlanks } from '../../lib/protocol/bytes.js';
import type { Sight } from '../model/overview.js';

export interface Groups {
  /** Each user's groups, in lower case. */
  readonly byUser: ReadonlyMap<string, readonly Bytes[]>;
  readonly diagnostics: readonly Diagnostic[];
}

/** Reads Apache's group file: lines of `GROUP: user user`. */
export function parseGroups(source: Pick<Source, 'lines' | 'diagnostics'>): Groups {
  const [byUser, diagnostics] = [new Map<string, Bytes[]>(), [...source.diagnostics]];
  for (const line of meaningfulLines(source)) {
    const [, group, members = ''] = /^([^:]+):(.*)$/s.exec(line.text) ?? [];
    if (group === undefined) {
      diagnostics.push(diagnostic(line, `expected "GROUP: user user", but found "${decodeText(line.text)}"`));
      continue;
    }
    for (const [, quoted, bare] of members.matchAll(/"([^"]*)"|([^ \t]+)/g)) {
      const user = decodeText(quoted ?? bare ?? '');
      byUser.set(user, [...(byUser.get(user) ?? []), trimBlanks(group).toLowerCase()]);
    }
  }
  return { byUser, diagnostics };
}

export type Proof = 'none' | 'session' | 'password' | 'token' | 'proxy';

/** Who is asking, and what they may see. Whoever may see a status and has logged in may act on it. */
export class Viewer implements Sight {
  readonly seesAll: boolean;

  /** Without `groups`, the site limits nobody. */
  constructor(
    readonly name: string | undefined,
    readonly proof: Proof,
    private readonly config: () => HostsConfig,
    private readonly groups?: readonly Bytes[],
  ) {
    this.seesAll = groups?.includes('root') ?? true;
  }

  /** The same for all who are shown the same. */
  get scope(): string {
    return `${this.name === undefined ? 'guest' : 'user'} ${this.seesAll ? '*' : JSON.stringify(this.groups?.toSorted())}`;
  }

  /** A group gives the page, the host or the column of its name. A page includes those below it. */
  maySee(host: Bytes, column?: Bytes): boolean {
    const { groups = [] } = this;
    if (this.seesAll || groups.includes(column?.toLowerCase() ?? '')) return true;
    // Only a listed name counts: the daemon may take any other for some host's alias.
    const listed = this.config().hosts.get(host.toLowerCase());
    return !!listed && (groups.includes(host.toLowerCase()) || listed.pages.some((page) => this.hasPage(page)));
  }

  hasPage(page: Page): boolean {
    if (this.seesAll) return true;
    return !!page.parent && (!!this.groups?.includes(page.path.toLowerCase()) || this.hasPage(page.parent));
  }

  /** The names that may stand for columns that this viewer sees on every host. */
  get columnGroups(): readonly Bytes[] {
    return this.groups ?? [];
  }
}
