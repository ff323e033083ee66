/** Where radish-sim starts, and each of its worker threads. */
import { isMainThread } from 'node:worker_threads';
import { serveDrivers } from '../../sim/threads/worker.js';
import { exitCodeOfError, leave } from './exit.js';
import { runProgram } from './program.js';

if (isMainThread) {
  // A reader that has gone, such as `head`, is no reason to stop a run or lose its files.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  void runProgram(process.argv.slice(2)).catch(exitCodeOfError).then(leave);
} else void serveDrivers();
