import { hostsFile } from '../config/settings.js';
import { readSource, type Source } from '../config/source.js';
import { errorText, UserError } from '../process/errors.js';
import { type Bytes, trimBlanks } from '../protocol/bytes.js';
import { sendToDaemon } from '../protocol/send.js';
import type { Listing } from './model.js';

/** hosts.cfg for a program that runs once: from the file, or from the daemon. Throws if there is none. */
export async function readHostLines(
  asksDaemon: boolean,
  moreIncludeWords: readonly string[],
): Promise<Pick<Source, 'lines' | 'diagnostics'>> {
  if (!asksDaemon) {
    const source = readSource(hostsFile(), moreIncludeWords);
    if (!source.isReadable) throw new UserError(`${hostsFile()}: ${source.diagnostics[0]?.message ?? ''}`);
    return source;
  }
  const reply = await sendToDaemon('config hosts.cfg').catch((error: unknown) => {
    throw new UserError(`cannot ask the daemon for hosts.cfg: ${errorText(error)}`);
  });
  if (reply === '') throw new UserError('the daemon gave no hosts.cfg; see its --status-senders');
  const lines = reply.replace(/\\\r?\n/g, '').split('\n');
  return {
    lines: lines.map((raw, index) => ({
      file: "the daemon's hosts.cfg",
      line: index + 1,
      raw,
      text: trimBlanks(raw),
      isFailedInclude: false,
    })),
    diagnostics: [],
  };
}

/** By its NET: tag. With no `network`, every host is. */
export function isOnNetwork({ items }: Listing, network: Bytes, takesUntagged: boolean): boolean {
  return !network || (items.NET?.toLowerCase().split(',').includes(network.toLowerCase()) ?? takesUntagged);
}
