import { type ChildProcessByStdio, spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { log } from '../../lib/process/log.js';
import type { Bytes } from '../../lib/protocol/bytes.js';
import type { Sample } from './handlers/handler.js';
import type { Troubles } from './troubles.js';

const MOST_BYTES = 16 * 1024 * 1024;
const RESTART_MS = 1000;
const LAST_CALL_MS = 2000;

/** A program that gets a line for every update. However slow it is, the files do not wait for it. */
export class Processor {
  private child: ChildProcessByStdio<Writable, null, null> | undefined;
  private startedMs = -Infinity;
  private unsent = '';

  constructor(
    private readonly program: string,
    private readonly troubles: Troubles,
  ) {
    this.flush();
  }

  add(host: Bytes, { values, parts }: Sample, timeSec: number): void {
    if (this.unsent.length + (this.child?.stdin.writableLength ?? 0) > MOST_BYTES) {
      return this.troubles.note('processor', `${this.program} takes no input, so lines for it are dropped`);
    }
    const names = values.map(([{ name }]) => name).join(':');
    this.unsent += `${names} ${[timeSec, ...values.map(([, value]) => value)].join(':')} ${[host, ...parts].join(' ')}\n`;
  }

  /** Also starts the program again, if it has ended. */
  flush(): void {
    if (!this.child && performance.now() - this.startedMs >= RESTART_MS) this.start();
    if (this.child?.pid === undefined || this.unsent === '') return;
    const lines = this.unsent;
    this.unsent = '';
    this.child.stdin.write(lines, 'latin1', (error) => {
      if (error)
        this.troubles.note('processor', `${this.program} ended before its input`, lines.split('\n').length - 1);
    });
  }

  async close(): Promise<void> {
    if (this.unsent) this.startedMs = -Infinity;
    this.flush();
    const { child } = this;
    if (child?.pid === undefined) return;
    child.removeAllListeners('exit').stdin.end();
    await Promise.race([once(child, 'exit'), sleep(LAST_CALL_MS)]);
  }

  private start(): void {
    this.startedMs = performance.now();
    const child = (this.child = spawn(this.program, [], { stdio: ['pipe', 'inherit', 'inherit'] }));
    child.stdin.on('error', () => undefined);
    child.on('error', (error) => {
      this.child = undefined;
      this.troubles.note('processor', `cannot start ${this.program}: ${error.message}`, 0);
    });
    child.on('exit', (code, signal) => {
      this.child = undefined;
      log.warn(`${this.program} ended with ${signal ?? `code ${code ?? 0}`}, and is started again`);
    });
  }
}
