import type { Bytes } from './bytes.js';

/** The host under which the daemon keeps the summaries of other servers. */
export const SUMMARY_HOST = 'summary';

/** A host's name as a message has it, where a dot would part it from the column. */
export const withCommas = (host: Bytes): Bytes => host.replaceAll('.', ',');
export const withDots = (host: Bytes): Bytes => host.replace(/,/g, '.');

/** The same for every spelling of a status's names. */
export const statusKey = ({ host, column }: { readonly host: Bytes; readonly column: Bytes }): Bytes =>
  `${host}|${column}`.toLowerCase();

/** Whether a name can be one part of a path and one field of a line. */
export function isSafeName(name: Bytes): boolean {
  return /^[!-~\x80-\uffff]{1,255}$/.test(name) && !/[/\\|]|^\.\.?$/.test(name);
}
