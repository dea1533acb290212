import type { FastifyRequest } from 'fastify';
import { collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';
import type { EventStream } from './event-stream.js';

/** Gauges named like counters, which Prometheus's checker refuses. Each is the sum of another that stays. */
const MISNAMED = ['handles', 'requests', 'resources'].map((what) => `nodejs_active_${what}_total`);

/** The web server's figures about itself. */
export class ServerMetrics {
  private readonly registry = new Registry();
  private readonly viewers = new Gauge({
    name: 'bigboard_live_viewers',
    help: 'Open event streams. The tabs of one browser share one.',
    registers: [this.registry],
  });
  private readonly durations = new Histogram({
    name: 'bigboard_http_request_duration_seconds',
    help: 'How long the web server took to answer.',
    labelNames: ['method', 'route', 'code'],
    buckets: [0.005, 0.025, 0.1, 0.25, 1, 2.5, 10],
    registers: [this.registry],
  });

  private isScraped = false;

  constructor(private readonly stream: EventStream) {}

  /** By the route's pattern, so that no request can add a label of its own. */
  noteRequest({ method, routeOptions: { url = 'unknown' } }: FastifyRequest, code: number, seconds: number): void {
    this.durations.observe({ method, route: url, code }, seconds);
  }

  text(): Promise<string> {
    // Not before they are wanted: to measure the event loop's lag wakes the process a hundred times a second.
    if (!this.isScraped) collectDefaultMetrics({ register: this.registry });
    this.isScraped = true;
    for (const name of MISNAMED) this.registry.removeSingleMetric(name);
    this.viewers.set(this.stream.size);
    return this.registry.metrics();
  }
}
