import { Worker } from 'node:worker_threads';
import { InputError } from '../../input/input-error.js';
import { TargetError } from '../target/endpoint.js';
import type { DriverCalls, DriverEvents, DriverSetup } from './driver.js';

export interface WorkerSetup extends DriverSetup {
  /** The user's module of registry entries, which the worker imports for itself. */
  readonly registryFile: string | undefined;
}

export interface WorkerCall {
  readonly id: number;
  readonly method: keyof DriverCalls;
  readonly args: unknown[];
}

export type WorkerMessage =
  | { readonly kind: 'event'; readonly event: keyof DriverEvents; readonly value: unknown }
  | { readonly kind: 'result'; readonly id: number; readonly value: unknown }
  | { readonly kind: 'failure'; readonly id: number; readonly blame: 'input' | 'target'; readonly message: string };

/** A driver in a worker thread. Only counters and histograms cross, never single operations. */
export function startWorkerDriver(setup: WorkerSetup, events: DriverEvents): DriverCalls {
  const worker = new Worker(new URL('./worker.js', import.meta.url), { workerData: setup, execArgv: [] });
  const calls = new Map<number, { resolve(value: unknown): void; reject(error: Error): void }>();
  let nextId = 0;
  let crash: Error | undefined;

  worker.on('message', (message: WorkerMessage) => {
    if (message.kind === 'event') return (events[message.event] as (value: unknown) => void)(message.value);
    const call = calls.get(message.id);
    calls.delete(message.id);
    if (message.kind === 'result') call?.resolve(message.value);
    else call?.reject(new (message.blame === 'input' ? InputError : TargetError)(message.message));
  });
  worker.on('error', (error: Error) => {
    crash = error;
    for (const call of calls.values()) call.reject(error);
  });

  function call(method: keyof DriverCalls, args: unknown[]): Promise<unknown> {
    if (method === 'close') return worker.terminate();
    return new Promise((resolve, reject) => {
      if (crash) return reject(crash);
      calls.set(nextId, { resolve, reject });
      worker.postMessage({ id: nextId++, method, args } satisfies WorkerCall);
    });
  }

  return new Proxy({} as DriverCalls, {
    get:
      (_, method: keyof DriverCalls) =>
      (...args: unknown[]) =>
        call(method, args),
  });
}
