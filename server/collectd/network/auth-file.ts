import { readFileSync, statSync } from 'node:fs';
import { type Diagnostic, diagnostic, formatDiagnostic } from '../../../lib/config/diagnostics.js';
import { contentOf, withPlainSpaces } from '../../../lib/config/encoding.js';
import { stampOf } from '../../../lib/config/fresh-file.js';
import { errorText } from '../../../lib/process/errors.js';
import { type Bytes, decodeText, trimBlanks } from '../../../lib/protocol/bytes.js';
import { Secret } from './security.js';

interface Users {
  readonly secrets: ReadonlyMap<Bytes, readonly Secret[]>;
  readonly diagnostics: readonly Diagnostic[];
}

const tidy = (text: Bytes): Bytes => trimBlanks(withPlainSpaces(text));

/** Lines of `user: password`. Not read as a `Source`: a password may end in a backslash, and there are no includes. */
export function readUsers(file: string): Users {
  const secrets = new Map<Bytes, Secret[]>();
  const diagnostics: Diagnostic[] = [];
  let content: Bytes = '';
  try {
    if (!statSync(file).isFile()) throw new Error('it is not a plain file');
    content = contentOf(readFileSync(file));
  } catch (error) {
    diagnostics.push(diagnostic({ file, line: 0 }, `no user is known, since it cannot be read: ${errorText(error)}`));
  }
  for (const [index, text] of content.split(/\r\n?|\n/).entries()) {
    if (/^(?:#|$)/.test(tidy(text))) continue;
    const place = { file, line: index + 1 };
    const [, name = '', password = ''] = /^([^:]*):[ \t]*(.*)$/s.exec(text) ?? [];
    const user = tidy(name);
    if (user === '' || tidy(password) === '')
      diagnostics.push(diagnostic(place, 'expected a line like "user: password"'));
    else if (secrets.has(user)) {
      diagnostics.push(diagnostic(place, `only the first line of user ${decodeText(user)} counts`, 'warning'));
    } else {
      // To collectd, blanks at the end belong to the password. More often they are a slip, so both ways pass.
      const passwords = [...new Set([password, tidy(password)])];
      secrets.set(
        user,
        passwords.map((each) => new Secret(each)),
      );
    }
  }
  return { secrets, diagnostics };
}

/** An AuthFile as it is now. Once it is gone, nobody is let in. */
export class AuthFile {
  private stamp: string | undefined;
  private secrets: Users['secrets'] = new Map();

  constructor(
    private readonly path: string,
    private readonly complain: (problem: string) => void,
  ) {}

  refresh(): void {
    const stamp = stampOf(this.path);
    if (stamp === this.stamp) return;
    const { secrets, diagnostics } = readUsers(this.path);
    [this.stamp, this.secrets] = [stamp, secrets];
    for (const each of diagnostics) if (each.severity === 'error') this.complain(formatDiagnostic(each));
  }

  readonly secretsOf = (user: Bytes): readonly Secret[] | undefined => this.secrets.get(user);
}
