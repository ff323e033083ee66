import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { InputError } from '../../input/input-error.js';
import { packageRoot } from '../../package.js';
import { TargetError } from '../target/endpoint.js';
import type { DriverCalls, DriverEvents, DriverSetup } from './driver.js';

export interface WorkerSetup {
  readonly setups: readonly DriverSetup[];
  /** The user's module of registry entries, which the worker imports for itself. */
  readonly registryFile: string | undefined;
}

export interface WorkerCall {
  readonly id: number;
  /** Its place among the worker's drivers. */
  readonly driver: number;
  readonly method: keyof DriverCalls;
  readonly args: unknown[];
}

export type WorkerMessage =
  | { readonly kind: 'event'; readonly driver: number; readonly event: keyof DriverEvents; readonly value: unknown }
  | { readonly kind: 'result'; readonly id: number; readonly value: unknown }
  | { readonly kind: 'failure'; readonly id: number; readonly blame: 'input' | 'target'; readonly message: string };

/** Drivers in one worker thread. Only counters and histograms cross, never single operations. */
export function startWorkerDrivers(setup: WorkerSetup, events: readonly DriverEvents[]): DriverCalls[] {
  const worker = new Worker(join(packageRoot, 'dist/src/cli/radish-sim.js'), { workerData: setup, execArgv: [] });
  const calls = new Map<number, { resolve(value: unknown): void; reject(error: Error): void }>();
  let nextId = 0;
  let crash: Error | undefined;

  worker.on('message', (message: WorkerMessage) => {
    if (message.kind === 'event')
      return (events[message.driver][message.event] as (value: unknown) => void)(message.value);
    const call = calls.get(message.id);
    calls.delete(message.id);
    if (message.kind === 'result') call?.resolve(message.value);
    else call?.reject(new (message.blame === 'input' ? InputError : TargetError)(message.message));
  });
  worker.on('error', (error: Error) => {
    crash = error;
    for (const call of calls.values()) call.reject(error);
  });

  function call(driver: number, method: keyof DriverCalls, args: unknown[]): Promise<unknown> {
    if (method === 'close') return worker.terminate();
    return new Promise((resolve, reject) => {
      if (crash) return reject(crash);
      calls.set(nextId, { resolve, reject });
      worker.postMessage({ id: nextId++, driver, method, args } satisfies WorkerCall);
    });
  }

  return events.map(
    (_, driver) =>
      new Proxy({} as DriverCalls, {
        get:
          (_, method: keyof DriverCalls) =>
          (...args: unknown[]) =>
            call(driver, method, args),
      }),
  );
}
