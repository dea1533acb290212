import type { ServerResponse } from 'node:http';
import { positiveSetting } from '../../lib/config/settings.js';
import { type Bytes, decodeText } from '../../lib/protocol/bytes.js';
import type { Viewer } from '../access/viewer.js';
import { admit } from '../http/admission.js';
import { Refusal } from '../http/refusal.js';
import type { Visit } from '../http/route.js';
import type { Services } from '../http/services.js';
import type { BoardUpdate } from '../model/live-board.js';

/** Pages raise their alarm when they miss two of these. */
const BEAT_MS = 2000;
const BEATS_BETWEEN_CHECKS = 5;
const MOST_UNSENT_BYTES = 1024 * 1024;

const eventText = (name: string, data: object): string => `event: ${name}\ndata: ${JSON.stringify(data)}\n\n`;

/** Tells each listener what has changed, and every two seconds that all is well. docs/api.md has the events. */
export class EventStream {
  private readonly listeners = new Map<ServerResponse, Visit>();
  private readonly most = positiveSetting('BIGBOARD_MAX_VIEWERS');
  private stop: (() => void) | undefined;

  constructor(private readonly services: Services) {}

  get size(): number {
    return this.listeners.size;
  }

  async join(visit: Visit): Promise<void> {
    const { reply } = visit;
    // If the daemon is away, the first event says so.
    await this.services.live.ensure().catch(() => undefined);
    if (this.size >= this.most) throw new Refusal(503, 'Too many viewers', 'Raise BIGBOARD_MAX_VIEWERS.');
    const response = reply.hijack().raw;
    if (response.destroyed) return;
    // The last two keep proxies from holding events back.
    response.writeHead(200, {
      'content-type': 'text/event-stream',
      'cache-control': 'no-store, no-transform',
      'x-accel-buffering': 'no',
    });
    this.listeners.set(response, visit);
    response.on('close', () => {
      this.listeners.delete(response);
      if (this.size === 0) this.close();
    });
    this.stop ??= this.start();
    response.write(this.state());
  }

  close(): void {
    this.stop?.();
    this.stop = undefined;
  }

  private start(): () => void {
    let beats = 0;
    const timer = setInterval(() => {
      this.tell(() => this.state());
      if (++beats % BEATS_BETWEEN_CHECKS === 0)
        for (const [response, visit] of this.listeners) void this.readmit(response, visit);
    }, BEAT_MS);
    let wasFaulty = false;
    const stopListening = this.services.live.listen((update) => {
      if (update) this.tell((viewer) => this.change(update, viewer));
      if (!update || wasFaulty) this.tell(() => this.state());
      wasFaulty = this.services.live.fault !== undefined;
    });
    return () => {
      clearInterval(timer);
      stopListening();
    };
  }

  /** A stream must not outlast the login, or the groups, that it began with. */
  private async readmit(response: ServerResponse, { request, reply }: Visit): Promise<void> {
    try {
      const visit = await admit(this.services, { access: 'view' }, request, reply);
      if (this.listeners.has(response)) this.listeners.set(response, visit);
    } catch {
      this.listeners.delete(response);
      response.end();
    }
  }

  private tell(textFor: (viewer: Viewer) => string): void {
    const texts = new Map<string, string>();
    for (const [response, { viewer }] of this.listeners) {
      const text = texts.get(viewer.scope) ?? textFor(viewer);
      texts.set(viewer.scope, text);
      if (response.writableLength > MOST_UNSENT_BYTES) response.destroy();
      else response.write(text);
    }
  }

  private state(): string {
    const { version, fault } = this.services.live;
    return eventText('state', { version, fault: fault ?? null });
  }

  private change({ hosts, changes }: BoardUpdate, viewer: Viewer): string {
    const config = this.services.hosts();
    const seen = changes.filter(({ host, column }) => viewer.maySee(host, column));
    const isSeen = (key: Bytes): boolean => viewer.maySee(key) || seen.some(({ host }) => host.toLowerCase() === key);
    return eventText('change', {
      version: this.services.live.version,
      hosts:
        hosts?.filter(isSeen).map((key) => {
          const { name = key, pages = [config.top] } = config.hosts.get(key) ?? {};
          return { name: decodeText(name), pages: pages.map(({ path }) => decodeText(path)) };
        }) ?? null,
      changes: seen.map(({ host, column, before, after }) => ({
        host: decodeText(host),
        column: decodeText(column),
        color: after?.color ?? null,
        previousColor: before?.color ?? null,
        acknowledged: after?.isAcked ?? false,
      })),
    });
  }
}
