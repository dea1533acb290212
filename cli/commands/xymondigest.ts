import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { errorText, UserError } from '../../lib/process/errors.js';
import { defineCommand } from '../command.js';

const KINDS = ['md5', 'sha1', 'sha224', 'sha256', 'sha384', 'sha512', 'rmd160'];

export default defineCommand({
  usage: `${KINDS.join('|')} [FILE]   (without FILE, standard input)`,
  operands: 'any',
  options: {},
  async run(_, [kind = '', file]): Promise<void> {
    if (!KINDS.includes(kind)) throw new UserError(`expected one of ${KINDS.join(', ')}, but found "${kind}"`);
    const hash = createHash(kind);
    try {
      for await (const chunk of file === undefined ? process.stdin : createReadStream(file))
        hash.update(chunk as Buffer);
    } catch (error) {
      throw new UserError(`cannot read ${file ?? 'the input'}: ${errorText(error)}`);
    }
    console.log(`${kind}:${hash.digest('hex')}`);
  },
});
