import type { TimelinePoint } from '../../metrics/report-schema.js';
import type { ReadingHooks } from '../../recording/study.js';
import type { Progress } from '../../threads/session.js';

const QUIET_CHECK_SECONDS = 0.5;

export interface Hooks {
  /** Ends the simulation early. What ran is still reported. */
  signal?: AbortSignal;
  /** Called several times a second. */
  onProgress?(progress: Progress): void;
  /** Called with each second of the run. */
  onPoint?(point: TimelinePoint): void;
  /** Something the user should hear at once, such as that the bundled server was started. */
  onNotice?(message: string): void;
  /** The keys are loaded and found, and the run or its warm-up is next. */
  onReady?(): void;
}

/** For a job of many short runs, whose own progress is not worth showing. */
export function withoutRunProgress<Given extends Hooks>(hooks: Given): Given {
  const onProgress = (progress: Progress): void => {
    if (progress.phase === 'check' || progress.phase === 'load') hooks.onProgress?.(progress);
  };
  return { ...hooks, onProgress };
}

/** Passes on how many keys have been looked at, once that has taken long enough to wonder. */
export function checkProgress({ onProgress, signal }: Hooks): (keys: number) => void {
  const startedAt = performance.now();
  return (done) => {
    const seconds = (performance.now() - startedAt) / 1000;
    if (seconds < QUIET_CHECK_SECONDS || signal?.aborted) return;
    onProgress?.({ phase: 'check', done, fraction: null, seconds, errors: 0, latest: undefined });
  };
}

/** Rejects with the signal's reason as soon as it is aborted, leaving the work to end by its own timeout. */
export function unlessAborted<Result>(work: Promise<Result>, { signal }: Hooks): Promise<Result> {
  return new Promise((resolve, reject) => {
    const onAbort = (): void => reject(signal?.reason);
    if (signal?.aborted) onAbort();
    signal?.addEventListener('abort', onAbort);
    work.then(resolve, reject).finally(() => signal?.removeEventListener('abort', onAbort));
  });
}

/** Passes on how far the reading of a recording has got. */
export function readingHooks({ onProgress, signal }: Hooks): ReadingHooks {
  const startedAt = performance.now();
  const onReading = (done: number, fraction: number): void =>
    onProgress?.({
      phase: 'read',
      done,
      fraction,
      seconds: (performance.now() - startedAt) / 1000,
      errors: 0,
      latest: undefined,
    });
  return { signal, onReading };
}
