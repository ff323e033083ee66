import { once } from 'node:events';
import { createServer } from 'node:http';
import { Counter, Gauge, Registry } from 'prom-client';
import { describeCause, InputError } from '../../input/input-error.js';
import { countAbove, sampleCount } from '../metrics/histogram.js';
import { decodeHistogram } from '../metrics/histogram-encoding.js';
import type { TimelinePoint } from '../metrics/report-schema.js';
import { type Address, addressOf } from '../target/endpoint.js';

const QUANTILES = { p50: '0.5', p90: '0.9', p99: '0.99', p999: '0.999', max: '1' } as const;

const BOUNDS_MS = [0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 25, 50, 100, 250, 500, 1000, 2500, 10_000];

/** A Prometheus histogram that is fed whole histograms, which the library's cannot be. */
class Durations {
  private readonly above = BOUNDS_MS.map(() => 0);
  private count = 0;
  private seconds = 0;

  add({ histogram, latencyMs }: TimelinePoint): void {
    const decoded = decodeHistogram(histogram);
    for (const [index, bound] of BOUNDS_MS.entries()) this.above[index] += countAbove(decoded, bound);
    this.count += sampleCount(decoded);
    this.seconds += (sampleCount(decoded) * (latencyMs.mean ?? 0)) / 1000;
  }

  render(): string {
    const name = 'radish_sim_operation_duration_seconds';
    const buckets = BOUNDS_MS.map(
      (bound, index) => `${name}_bucket{le="${bound / 1000}"} ${this.count - this.above[index]}`,
    );
    const totals = [
      `${name}_bucket{le="+Inf"} ${this.count}`,
      `${name}_sum ${this.seconds}`,
      `${name}_count ${this.count}`,
    ];
    return `${[`# HELP ${name} Latency of successful operations`, `# TYPE ${name} histogram`, ...buckets, ...totals].join('\n')}\n`;
  }
}

export interface MetricsEndpoint {
  update(point: TimelinePoint): void;
  close(): void;
}

/** Serves the run's figures, as of its last whole second, to Prometheus. Throws InputError if it cannot listen. */
export async function serveMetrics(address: Address): Promise<MetricsEndpoint> {
  const registry = new Registry();
  const describe = (name: string, help: string) => ({ name: `radish_sim_${name}`, help, registers: [registry] });
  const operations = new Counter(describe('operations_total', 'Operations finished, failed ones included'));
  const errors = new Counter(describe('errors_total', 'Operations that failed'));
  const misses = new Counter(describe('misses_total', 'Operations that found their key gone'));
  const rate = new Gauge(describe('operations_per_second', 'Successful operations in the last second'));
  const latency = new Gauge({ ...describe('latency_seconds', 'Latency in the last second'), labelNames: ['quantile'] });

  const durations = new Durations();
  const server = createServer(async (request, response) => {
    if (!/^\/(metrics)?(\?|$)/.test(request.url ?? '')) response.writeHead(404).end('The figures are at /metrics\n');
    else
      response
        .writeHead(200, { 'Content-Type': registry.contentType })
        .end(`${await registry.metrics()}\n${durations.render()}`);
  });
  try {
    await once(server.listen(address.port, address.host), 'listening');
  } catch (error) {
    throw new InputError(`--metrics-port: cannot listen on ${addressOf(address)}: ${describeCause(error)}`);
  }
  return {
    update(point) {
      operations.inc(point.ops);
      errors.inc(point.errors);
      misses.inc(point.misses);
      rate.set(point.opsPerSecond);
      durations.add(point);
      latency.reset();
      for (const [field, quantile] of Object.entries(QUANTILES)) {
        const milliseconds = point.latencyMs[field as keyof typeof QUANTILES];
        if (milliseconds !== null) latency.set({ quantile }, milliseconds / 1000);
      }
    },
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
}
