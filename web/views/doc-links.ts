import { setting } from '../../lib/config/settings.js';
import { namesIn } from '../../lib/files/folders.js';
import type { Listing } from '../../lib/hosts/model.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import { basePath, urlPart, webRoot } from '../links.js';
import type { PageOptions } from '../model/options.js';

const NOTE_EXTENSION = /\.(?:s?html?|phtml|php\d?|docx?|odt|pdf|txt|md)$/i;

/** The host or page that a file of the notes folder is about, in lower case. */
export const noteSubject = (file: string): string => file.replace(NOTE_EXTENSION, '').toLowerCase();

/** A path that starts at this server's root gets its base path. Only the web's own schemes make a link. */
function filledIn(pattern: string, name: Bytes): string | undefined {
  const url = pattern.replaceAll('%s', () => urlPart(name));
  if (/^\/(?!\/)/.test(url)) return url.startsWith(`${basePath()}/`) ? url : basePath() + url;
  return url && /^https?:$/.test(URL.parse(url, 'http://localhost')?.protocol ?? '') ? url : undefined;
}

export const columnDocUrl = (column: Bytes): string | undefined => filledIn(setting('COLUMNDOCURL'), column);

/** Where a site has written about its hosts and pages. */
export class DocLinks {
  private readonly notes = new Map(namesIn(setting('XYMONNOTESDIR')).map((file) => [noteSubject(file), file]));
  private readonly pattern: string;

  constructor({ docurl, doccgi }: PageOptions = {}) {
    this.pattern = docurl ?? doccgi ?? setting('HOSTDOCURL');
  }

  forHost(name: Bytes, { DOCURL }: Listing['items']): string | undefined {
    const pattern = DOCURL ? decodeText(DOCURL) : this.pattern;
    return pattern ? filledIn(pattern, name) : this.note(name);
  }

  note(name: Bytes): string | undefined {
    const file = this.notes.size ? this.notes.get(decodeText(name).toLowerCase()) : undefined;
    return file && `${webRoot()}/notes/${encodeURIComponent(file)}`;
  }
}
