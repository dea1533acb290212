import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { UserError } from '../../../lib/process/errors.js';
import { packageRoot } from '../../../lib/process/installation.js';
import type { Bus } from '../plugin.js';
import type { Binding } from './addresses.js';
import { Backlog, type Batch } from './batch.js';
import { kernelDropCounter } from './kernel-drops.js';
import type { ThreadData, ThreadMessage } from './thread.js';

const MOST_WAITING_MB = 64;
const COUNT_DROPS_MS = 5000;
const THREAD_SCRIPT = join(packageRoot, 'dist/server/collectd/network/thread.js');

/** The main thread's end of the listening sockets. */
export class Inlet {
  readonly backlog = new Backlog();
  private readonly batches: Batch[] = [];
  private readonly thread: Worker;
  private readonly ended: Promise<unknown>;
  private turn: NodeJS.Immediate | undefined;
  private timer: NodeJS.Timeout | undefined;
  private readKernelDrops: (() => number | undefined) | undefined;
  private kernelDrops: number | undefined;
  private queueDrops = 0;
  private isStarted = false;

  constructor(
    private readonly bindings: readonly Binding[],
    private readonly bus: Pick<Bus, 'trouble'>,
    private readonly take: (batch: Batch) => void,
    mostBytes = MOST_WAITING_MB << 20,
  ) {
    const workerData: ThreadData = { bindings, backlog: this.backlog.memory, mostBytes };
    this.thread = new Worker(THREAD_SCRIPT, { workerData, execArgv: [] });
    this.ended = new Promise((resolve) => this.thread.once('exit', resolve));
  }

  /** Once it has resolved, an error in the thread ends the process, which is better than to go deaf. */
  async listening(): Promise<void> {
    try {
      await new Promise<void>((resolve, reject) => {
        this.thread.on('error', reject).on('message', (message: ThreadMessage) => {
          if (message.kind === 'batch') this.enqueue(message.batch);
          else if (message.kind === 'listening') resolve();
          else if (message.kind === 'cannotListen') reject(new UserError(message.reason));
          else this.bus.trouble('packets could not be received', message.reason);
        });
      });
    } catch (error) {
      await this.close();
      throw error;
    }
    this.thread.removeAllListeners('error');
    this.readKernelDrops = kernelDropCounter(this.bindings.map(({ port }) => port));
    this.timer = setInterval(() => this.countDrops(), COUNT_DROPS_MS);
    this.isStarted = true;
    this.schedule();
  }

  /** Reports those that are new, and returns the totals. */
  countDrops(): { byQueue: number; byKernel: number | undefined } {
    const newInQueue = this.backlog.takeDrops();
    if (newInQueue > 0) {
      this.bus.trouble('packets found the queue full', 'more arrives than this process can handle', newInQueue);
    }
    this.queueDrops += newInQueue;
    const byKernel = this.readKernelDrops?.() ?? this.kernelDrops;
    const newInKernel = (byKernel ?? 0) - (this.kernelDrops ?? 0);
    if (newInKernel > 0) {
      const advice = "a socket's buffer was full; raise the sysctl net.core.rmem_max, and restart";
      this.bus.trouble('packets were dropped by the kernel', advice, newInKernel);
    }
    this.kernelDrops = byKernel;
    return { byQueue: this.queueDrops, byKernel };
  }

  /** All that has arrived is taken in first. */
  async close(): Promise<void> {
    clearInterval(this.timer);
    this.countDrops();
    this.readKernelDrops = undefined;
    this.thread.postMessage('end');
    await this.ended;
    clearImmediate(this.turn);
    while (this.batches.length > 0) this.takeNext();
  }

  private enqueue(batch: Batch): void {
    this.batches.push(batch);
    // Before that, the plugin's own writer would miss them.
    if (this.isStarted) this.schedule();
  }

  /** One batch a turn, so that a backlog does not hold up timers and other sockets. */
  private schedule(): void {
    this.turn ??= setImmediate(() => {
      this.turn = undefined;
      this.takeNext();
      if (this.batches.length > 0) this.schedule();
    });
  }

  private takeNext(): void {
    const batch = this.batches.shift();
    if (!batch) return;
    this.backlog.add(-batch.datagrams.length, -batch.bytes.byteLength);
    this.take(batch);
  }
}
