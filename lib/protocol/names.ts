import type { Bytes } from './bytes.js';

/** Whether a name can be one part of a path and one field of a line. */
export function isSafeName(name: Bytes): boolean {
  return /^[!-~\x80-\uffff]{1,255}$/.test(name) && !/[/\\|]|^\.\.?$/.test(name);
}
