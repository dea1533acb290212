import { errorText } from '../../../lib/process/errors.js';
import { paced } from '../../../lib/process/pace.js';
import { type Bytes, decodeText, encodeText } from '../../../lib/protocol/bytes.js';
import { LineSplitter } from '../commands/lines.js';
import { type Intake, submit } from '../commands/put.js';
import { excerpt } from '../commands/refusal.js';
import { submitEntry } from './entries.js';
import { parseEntry, splitEntries } from './json.js';

export interface Faults {
  count: number;
  /** Where the first was, and why. */
  first: string;
}

function* linesOf(body: Buffer): Generator<Bytes | undefined> {
  const splitter = new LineSplitter();
  yield* splitter.take(body);
  yield* splitter.end();
}

/** Takes all that is good in a body of either format. Its first character tells which, whatever the headers say. */
export async function takeBody(body: Buffer, intake: Intake): Promise<Faults> {
  const faults = { count: 0, first: '' };
  let number = 0;
  const attempt = (unit: string, text: string, take: () => void): void => {
    number++;
    try {
      take();
    } catch (error) {
      const shown = excerpt(unit === 'Line' ? text : encodeText(text)).trim();
      if (faults.count++ === 0) faults.first = `${unit} ${number}: ${excerpt(errorText(error))} ${shown}`.trimEnd();
    }
  };
  try {
    if (/^\s*[[{]/.test(body.toString('latin1', 0, 1024))) {
      const entries = splitEntries(decodeText(body.toString('latin1')));
      await paced(entries, (text) => attempt('Entry', text, () => submitEntry(parseEntry(text), intake)));
    } else await paced(linesOf(body), (line) => attempt('Line', line ?? '', () => submit(line, intake)));
  } catch (error) {
    if (faults.count++ === 0) faults.first = errorText(error);
  }
  return faults;
}
