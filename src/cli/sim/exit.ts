import { CommanderError } from 'commander';
import { printableLines } from '../../display/printable.js';
import { withoutCredentials } from '../../display/secrets.js';
import { InputError } from '../../input/input-error.js';
import type { Report } from '../../sim/metrics/report-schema.js';
import { TargetError } from '../../sim/target/endpoint.js';
import { ExitCode } from '../exit-code.js';

/** npm and the like pass on a Ctrl+C that has already reached us, and that is not a second one. */
const ECHO_MS = 25;

/** The reason with which a signal aborts a command. */
class Interruption extends Error {
  readonly exitCode: number;

  constructor(signal: 'SIGINT' | 'SIGTERM') {
    super(`stopped by ${signal}`);
    this.exitCode = ExitCode[signal];
  }
}

/** The first SIGINT or SIGTERM aborts the signal that this returns. The second ends the process at once. */
export function watchSignals(onFirst: () => void): AbortSignal {
  const controller = new AbortController();
  let firstAt = 0;
  for (const name of ['SIGINT', 'SIGTERM'] as const) {
    process.on(name, () => {
      if (!controller.signal.aborted) {
        controller.abort(new Interruption(name));
        onFirst();
        firstAt = performance.now();
      } else if (performance.now() - firstAt > ECHO_MS) process.exit(ExitCode[name]);
    });
  }
  return controller.signal;
}

/** `signal` is that of the command which made the report. A saved report that did not pass is simply a failure. */
export function exitCodeOf({ status }: Report, signal?: AbortSignal): number {
  if (status === 'passed') return ExitCode.passed;
  if (status === 'failed' || signal === undefined) return ExitCode.failed;
  return status === 'aborted' ? ExitCode.unreachable : (signal.reason as Interruption).exitCode;
}

/** Prints the cause. Only a fault of our own gets a stack trace. */
export function exitCodeOfError(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? ExitCode.passed : ExitCode.badInput;
  if (!(error instanceof InputError || error instanceof TargetError || error instanceof Interruption)) throw error;
  process.stderr.write(
    `radish-sim: ${printableLines(withoutCredentials(error.message)).replace(/\n(?! )/g, '\n            ')}\n`,
  );
  if (error instanceof Interruption) return error.exitCode;
  return error instanceof InputError ? ExitCode.badInput : ExitCode.unreachable;
}

/** Exits once the output is out, without waiting for connection attempts that a signal left behind. */
export async function leave(code: number): Promise<never> {
  await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write('', done))));
  process.exit(code);
}
