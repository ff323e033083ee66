/** The inside of a worker thread: local drivers that answer `startWorkerDrivers`. */
import { parentPort, workerData } from 'node:worker_threads';
import { InputError } from '../../input/input-error.js';
import { TargetError } from '../target/endpoint.js';
import { loadRegistry } from '../workload/registry/load.js';
import { Driver } from './driver.js';
import type { WorkerCall, WorkerMessage, WorkerSetup } from './worker-driver.js';

function post(message: WorkerMessage): void {
  parentPort?.postMessage(message);
}

export async function serveDrivers(): Promise<void> {
  const { setups, registryFile } = workerData as WorkerSetup;
  const registry = await loadRegistry(registryFile);
  const drivers = setups.map(
    (setup, driver) =>
      new Driver(setup, registry, {
        onInterval: (value) => post({ kind: 'event', driver, event: 'onInterval', value }),
        onProgress: (value) => post({ kind: 'event', driver, event: 'onProgress', value }),
        onStop: () => post({ kind: 'event', driver, event: 'onStop', value: undefined }),
      }),
  );

  parentPort?.on('message', async ({ id, driver, method, args }: WorkerCall) => {
    try {
      post({ kind: 'result', id, value: await Reflect.apply(drivers[driver][method], drivers[driver], args) });
    } catch (error) {
      if (!(error instanceof InputError || error instanceof TargetError)) throw error;
      post({ kind: 'failure', id, blame: error instanceof InputError ? 'input' : 'target', message: error.message });
    }
  });
}
