import { createReadStream, lstatSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { OLD_FILES } from '../../../lib/config/old-names.js';
import { configFile, setting } from '../../../lib/config/settings.js';
import { readSourceInSteps } from '../../../lib/config/source.js';
import { type Bytes, decodeText } from '../../../lib/protocol/bytes.js';
import type { Daemon } from '../daemon.js';
import { leadingWords, reject, type Reply, type Request } from './request.js';

const LINES_PER_PIECE = 4000;

function requestedName(daemon: Daemon, request: Request): string | undefined {
  const name = decodeText(leadingWords(request.text, 2)[1] ?? '');
  if (name !== '' && name.length < 1024 && !name.startsWith('/') && !name.split('/').includes('..')) return name;
  return reject(daemon, request, 'bad-name', 'expected a file name with no ".." in it');
}

function isFile(path: string, look: typeof statSync): boolean {
  try {
    return look(path).isFile();
  } catch {
    return false;
  }
}

function* configPieces(path: string): Generator<Bytes> {
  const reading = readSourceInSteps(path);
  let step = reading.next();
  for (; !step.done; step = reading.next()) yield '';
  const { lines } = step.value;
  for (let at = 0; at < lines.length; at += LINES_PER_PIECE) {
    yield lines
      .slice(at, at + LINES_PER_PIECE)
      .map(({ raw }, index) => (raw.endsWith('\n') || at + index === lines.length - 1 ? raw : `${raw}\n`))
      .join('');
  }
}

export function replyWithConfig(daemon: Daemon, request: Request): Reply {
  const written = requestedName(daemon, request);
  if (written === undefined) return undefined;
  const name = written.endsWith('.cfg') ? written : (OLD_FILES.get(written) ?? written);
  if (!name.endsWith('.cfg') && setting('ALLOWALLCONFIGFILES').toUpperCase() !== 'TRUE') {
    return reject(daemon, request, 'bad-name', 'only .cfg files are served, unless ALLOWALLCONFIGFILES is TRUE');
  }
  const path = name === 'hosts.cfg' ? daemon.hostsFile : configFile(name);
  if (!isFile(path, name === 'hosts.cfg' ? statSync : lstatSync)) return undefined;
  return configPieces(path);
}

export function replyWithDownload(daemon: Daemon, request: Request): Reply {
  if (!daemon.options.allowsDownload) return reject(daemon, request, 'refused', 'downloads are switched off');
  const name = requestedName(daemon, request);
  if (name === undefined) return undefined;
  const path = join(setting('XYMONHOME'), 'download', name);
  if (!isFile(path, statSync)) return undefined;
  // Opened only when the reply is taken, which it is not inside an extcombo.
  return (async function* () {
    yield* createReadStream(path, 'latin1') as AsyncIterable<string>;
  })();
}
