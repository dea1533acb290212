// How datagrams cross from the thread that receives them: many at a time, in memory that is moved and not copied.

export interface Batch {
  /** The datagrams, end to end. */
  readonly bytes: ArrayBuffer;
  readonly datagrams: readonly { readonly listener: number; readonly sender: string; readonly length: number }[];
}

/** For the record of a datagram, so that empty ones fill the queue too. */
const RECORD_BYTES = 128;
const BATCH_BYTES = 64 << 10;
const GATHER_MS = 10;

/** What waits for the main thread. Both threads see the same figures. */
export class Backlog {
  private readonly cells: Int32Array;

  constructor(readonly memory = new SharedArrayBuffer(12)) {
    this.cells = new Int32Array(memory);
  }

  get packets(): number {
    return Atomics.load(this.cells, 0);
  }

  get bytes(): number {
    return Atomics.load(this.cells, 1) + this.packets * RECORD_BYTES;
  }

  add(packets: number, bytes: number): void {
    Atomics.add(this.cells, 0, packets);
    Atomics.add(this.cells, 1, bytes);
  }

  countDrop(): void {
    Atomics.add(this.cells, 2, 1);
  }

  /** How many found no room since the last call. */
  takeDrops(): number {
    return Atomics.exchange(this.cells, 2, 0);
  }
}

export class Batcher {
  private packets: Buffer[] = [];
  private datagrams: Batch['datagrams'][number][] = [];
  private size = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly backlog: Backlog,
    private readonly mostBytes: number,
    private readonly deliver: (batch: Batch) => void,
  ) {}

  add(packet: Buffer, listener: number, sender: string): void {
    if (this.backlog.bytes + packet.length > this.mostBytes) return this.backlog.countDrop();
    this.backlog.add(1, packet.length);
    this.packets.push(packet);
    this.datagrams.push({ listener, sender, length: packet.length });
    this.size += packet.length;
    if (this.size >= BATCH_BYTES) this.flush();
    else this.timer ??= setTimeout(() => this.flush(), GATHER_MS);
  }

  flush(): void {
    clearTimeout(this.timer);
    const bytes = new Uint8Array(this.size);
    let at = 0;
    for (const packet of this.packets) {
      bytes.set(packet, at);
      at += packet.length;
    }
    const { datagrams } = this;
    [this.packets, this.datagrams, this.size, this.timer] = [[], [], 0, undefined];
    this.deliver({ bytes: bytes.buffer, datagrams });
  }
}
