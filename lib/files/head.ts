import { closeSync, openSync, readSync } from 'node:fs';
import { errorCode } from '../process/errors.js';

/** The first bytes of a file. Nothing, if there is no such file. */
export function headOf(path: string, bytes: number): Buffer | undefined {
  try {
    const [file, head] = [openSync(path, 'r'), Buffer.alloc(bytes)];
    try {
      return head.subarray(0, readSync(file, head));
    } finally {
      closeSync(file);
    }
  } catch (error) {
    if (errorCode(error) === 'ENOENT') return undefined;
    throw error;
  }
}
