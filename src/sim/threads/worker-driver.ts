import { Worker } from 'node:worker_threads';
import { InputError } from '../../input/input-error.js';
import type { KeyCensus } from '../metrics/measurement.js';
import type { VerifyReport } from '../metrics/report-schema.js';
import { TargetError } from '../target/endpoint.js';
import type { Pace } from '../workload/config.js';
import type { Driver, DriverEvents, DriverResult, DriverSetup, Leftovers, RunTiming } from './driver.js';

export interface WorkerSetup extends DriverSetup {
  /** The user's module of registry entries, which the worker imports for itself. */
  readonly registryFile: string | undefined;
}

export interface WorkerCall {
  readonly id: number;
  readonly method: keyof Driver;
  readonly args: unknown[];
}

export type WorkerMessage =
  | { readonly kind: 'event'; readonly event: keyof DriverEvents; readonly value: unknown }
  | { readonly kind: 'result'; readonly id: number; readonly value: unknown }
  | { readonly kind: 'failure'; readonly id: number; readonly blame: 'input' | 'target'; readonly message: string };

/** A driver in a worker thread. Only counters and histograms cross, never single operations. */
export class WorkerDriver implements Driver {
  private readonly worker: Worker;
  private readonly calls = new Map<number, { resolve(value: unknown): void; reject(error: Error): void }>();
  private nextId = 0;
  private crash: Error | undefined;

  constructor(setup: WorkerSetup, events: DriverEvents) {
    this.worker = new Worker(new URL('./worker.js', import.meta.url), { workerData: setup, execArgv: [] });
    this.worker.on('message', (message: WorkerMessage) => {
      if (message.kind === 'event') return (events[message.event] as (value: unknown) => void)(message.value);
      const call = this.calls.get(message.id);
      this.calls.delete(message.id);
      if (message.kind === 'result') call?.resolve(message.value);
      else call?.reject(new (message.blame === 'input' ? InputError : TargetError)(message.message));
    });
    this.worker.on('error', (error: NodeJS.ErrnoException) => {
      this.crash = error;
      for (const call of this.calls.values()) call.reject(error);
    });
  }

  connect(): Promise<void> {
    return this.call('connect');
  }

  load(leftovers: Leftovers): Promise<DriverResult> {
    return this.call('load', leftovers);
  }

  discover(): Promise<number> {
    return this.call('discover');
  }

  run(pace: Pace, timing: RunTiming): Promise<DriverResult> {
    return this.call('run', pace, timing);
  }

  takeCensus(): Promise<KeyCensus> {
    return this.call('takeCensus');
  }

  checkContents(): Promise<void> {
    return this.call('checkContents');
  }

  verifyReport(): Promise<VerifyReport | null> {
    return this.call('verifyReport');
  }

  stop(): void {
    this.worker.postMessage({ id: this.nextId++, method: 'stop', args: [] } satisfies WorkerCall);
  }

  async close(): Promise<void> {
    await this.worker.terminate();
  }

  private call<Result>(method: keyof Driver, ...args: unknown[]): Promise<Result> {
    return new Promise((resolve, reject) => {
      if (this.crash) return reject(this.crash);
      const id = this.nextId++;
      this.calls.set(id, { resolve, reject });
      this.worker.postMessage({ id, method, args } satisfies WorkerCall);
    });
  }
}
