import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setting } from '../../../lib/config/settings.js';
import { replaceDurably } from '../../../lib/files/replace.js';
import { errorCode, errorText } from '../../../lib/process/errors.js';
import { warnThrottled } from '../../../lib/process/throttled-log.js';
import type { Bytes } from '../../../lib/protocol/bytes.js';
import { type Registration, toRegistration } from './registration.js';

export interface Memory {
  /** That of the registry from which the registrations are. */
  epoch: string | undefined;
  registrations: readonly Registration[];
  /** Each a topic, and messages for it. */
  spooled: (readonly [string, Bytes])[];
}

/** What a daemon knows before it has reached NATS: a line of JSON with the registrations, and one for each batch. */
export class MemoryFile {
  private readonly path = join(setting('XYMONTMP'), 'xymond.topics');
  private saving = Promise.resolve();

  read(): Memory {
    const memory: Memory = { epoch: undefined, registrations: [], spooled: [] };
    try {
      // As one string, the spools together could be longer than a string may be.
      const bytes = readFileSync(this.path);
      for (let start = 0, end; (end = bytes.indexOf('\n', start)) >= 0; start = end + 1) {
        const line: unknown = JSON.parse(bytes.toString('utf8', start, end));
        if (start > 0) memory.spooled.push([String((line as unknown[])[0]), String((line as unknown[])[1])]);
        else {
          const { epoch, registrations } = line as { epoch?: string; registrations: unknown[] };
          [memory.epoch, memory.registrations] = [epoch, registrations.map(toRegistration)];
        }
      }
    } catch (error) {
      if (errorCode(error) !== 'ENOENT') warnThrottled('channel-save', `cannot read ${this.path}: ${errorText(error)}`);
    }
    return memory;
  }

  save({ spooled, ...head }: Memory): Promise<void> {
    function* lines(): Generator<Buffer> {
      for (const line of [head, ...spooled]) yield Buffer.from(`${JSON.stringify(line)}\n`);
    }
    return (this.saving = this.saving
      .then(() => replaceDurably(this.path, lines()))
      .catch((error: unknown) => warnThrottled('channel-save', `cannot save ${this.path}: ${errorText(error)}`)));
  }
}
