/** The inside of a worker thread: a local driver that answers `WorkerDriver`. */
import { parentPort, workerData } from 'node:worker_threads';
import { InputError } from '../../input/input-error.js';
import { TargetError } from '../target/endpoint.js';
import { loadRegistry } from '../workload/registry/load.js';
import { Driver } from './driver.js';
import type { WorkerCall, WorkerMessage, WorkerSetup } from './worker-driver.js';

function post(message: WorkerMessage): void {
  parentPort?.postMessage(message);
}

const setup = workerData as WorkerSetup;
const driver = new Driver(setup, await loadRegistry(setup.registryFile), {
  onInterval: (value) => post({ kind: 'event', event: 'onInterval', value }),
  onProgress: (value) => post({ kind: 'event', event: 'onProgress', value }),
  onStop: () => post({ kind: 'event', event: 'onStop', value: undefined }),
});

parentPort?.on('message', async ({ id, method, args }: WorkerCall) => {
  try {
    post({ kind: 'result', id, value: await Reflect.apply(driver[method], driver, args) });
  } catch (error) {
    if (!(error instanceof InputError || error instanceof TargetError)) throw error;
    post({ kind: 'failure', id, blame: error instanceof InputError ? 'input' : 'target', message: error.message });
  }
});
