import { readFileSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { type Bytes, encodeText } from '../../lib/protocol/bytes.js';

/** Node reads arguments as UTF-8 and replaces every other byte. Linux still has them as they were given. */
function argumentBytes(argument: string): Bytes {
  if (process.platform !== 'linux' || !argument.includes('\ufffd')) return encodeText(argument);
  const given = readFileSync('/proc/self/cmdline', 'latin1').split('\0');
  return given.find((bytes) => Buffer.from(bytes, 'latin1').toString() === argument) ?? encodeText(argument);
}

async function* inputLines(): AsyncGenerator<Bytes> {
  let rest = '';
  for await (const chunk of process.stdin.setEncoding('latin1') as AsyncIterable<Bytes>) {
    const lines = (rest + chunk).split('\n');
    rest = lines.pop() ?? '';
    for (const line of lines) yield `${line}\n`;
  }
  if (rest) yield rest;
}

const wholeInput = async (): Promise<Bytes> => (await buffer(process.stdin)).toString('latin1');

/** What the MESSAGE argument stands for. */
export async function* messagesOf(argument: string, isMerged: boolean): AsyncGenerator<Bytes> {
  if (isMerged) yield `${argumentBytes(argument)}\n${await wholeInput()}`;
  else if (argument === '@') yield await wholeInput();
  else if (argument === '-') yield* inputLines();
  else yield argumentBytes(argument);
}
