import { basename } from 'node:path';
import { decodeText } from '../protocol/bytes.js';
import { applyServerList, isServerList } from './debian.js';
import { type Diagnostic, diagnostic } from './diagnostics.js';
import { OLD_VARIABLES } from './old-names.js';
import { type Environment, lookUp } from './settings.js';
import { type Locate, meaningfulLines, readSource } from './source.js';

/** Cuts a line at the first `#` outside quotes. */
export function withoutComment(text: string): string {
  let quote = '';
  for (let index = 0; index < text.length; index++) {
    const char = text.charAt(index);
    if (char === '\\') index++;
    else if (char === quote) quote = '';
    else if (!quote && (char === '"' || char === "'")) quote = char;
    else if (!quote && char === '#') return text.slice(0, index).trimEnd();
  }
  return text;
}

/** Expands `$NAME` and `${name}`. An unset one is empty, and is passed to `onUnset`. */
export function expandVariables(text: string, env: Environment, onUnset: (name: string) => void): string {
  return text.replace(/\$(?:\{([^}]*)\}|([A-Z0-9_]*))/g, (_, braced: string | undefined, bare: string | undefined) => {
    const name = braced ?? bare ?? '';
    const value = lookUp(name, env);
    if (value === undefined && name) onUnset(name);
    return value ?? '';
  });
}

const ASSIGNMENT = /^(?:export\s+)?(?:([^\s/=]+)\/)?([^\s=]+?)(\+?)=(.*)$/s;

/** Applies a file like xymonserver.cfg to `env`. It looks like shell, but nothing in it is ever run. */
export function applyEnvFile(
  file: string,
  env: Environment,
  area?: string,
  locate?: Locate,
): { isReadable: boolean; diagnostics: Diagnostic[] } {
  const source = readSource(file, ['source'], locate);
  const diagnostics = [...source.diagnostics];
  // Elsewhere the old names are only for scripts, and may well differ from ours.
  const isHobbits = /^(?:hobbit|bb)/.test(basename(file));
  const meaningful = new Set(meaningfulLines(source));
  for (const line of source.lines) {
    if (line.isFailedInclude && isServerList(withoutComment(line.text))) applyServerList(env);
    if (!meaningful.has(line)) continue;
    const text = withoutComment(decodeText(line.text));
    const [, lineArea, name, append, written = ''] = ASSIGNMENT.exec(text) ?? [];
    if (name === undefined) {
      if (!/^export\s+[^=]*$/.test(text)) {
        // Any value may be a password.
        const start = /^(?:export\s+)?\w+\s+=/.exec(text)?.[0] ?? '';
        diagnostics.push(diagnostic(line, `expected NAME="value", with no blank around "=", but found "${start}..."`));
      }
      continue;
    }
    if (lineArea !== undefined && lineArea.toLowerCase() !== area?.toLowerCase()) continue;
    const expanded = expandVariables(written.replace(/\\(.)/gs, '$1'), env, (unset) =>
      diagnostics.push(diagnostic(line, `$${unset} is not set, so it stands for nothing`, 'warning')),
    );
    const value = expanded.startsWith('"') ? expanded.slice(1).replace(/"$/, '') : expanded;
    env[name] = append ? (lookUp(name, env) ?? '') + value : value;
    const current = isHobbits ? OLD_VARIABLES.get(name) : undefined;
    if (current) env[current] = env[name];
  }
  return { isReadable: source.isReadable, diagnostics };
}
