import { formatDiagnostic, logDiagnostics } from '../../lib/config/diagnostics.js';
import { withoutComment } from '../../lib/config/env-file.js';
import { hostsFile } from '../../lib/config/settings.js';
import { meaningfulLines, readSource } from '../../lib/config/source.js';
import { UserError } from '../../lib/process/errors.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import { defineCommand } from '../command.js';
import { INCLUDE_OPTIONS, includeWords } from '../hosts-options.js';

const SHELLS = new Map<string, (name: Bytes, value: Bytes) => Bytes>([
  ['-s', (name, value) => `${name}=${value};export ${name}\n`],
  ['-c', (name, value) => `setenv ${name} ${value}\n`],
]);

export default defineCommand({
  usage: '[--web] [--net] [-s | -c] [FILE]   (-s and -c print its settings for sh and csh)',
  operands: 'any',
  options: INCLUDE_OPTIONS,
  run(options, operands): Promise<void> {
    const forShell = operands.map((word) => SHELLS.get(word)).findLast(Boolean);
    const source = readSource(hostsFile(operands.findLast((word) => !SHELLS.has(word))), includeWords(options));
    if (!source.isReadable) throw new UserError(source.diagnostics.map(formatDiagnostic).join('; '));
    logDiagnostics(source.diagnostics);
    const lines = forShell
      ? meaningfulLines(source).map(({ text }) => {
          const [, name, value = ''] = /^(?:export[ \t]+)?([a-zA-Z_]\w*)=(.*)$/s.exec(withoutComment(text)) ?? [];
          return name ? forShell(name, value) : '';
        })
      : source.lines.map(({ raw }) => (raw.endsWith('\n') ? raw : `${raw}\n`));
    process.stdout.write(lines.join(''), 'latin1');
    return Promise.resolve();
  },
});
