import type { SingleBar } from 'cli-progress';
import { formatCount, plural } from '../../display/counts.js';
import { printable } from '../../display/printable.js';
import { wrap } from '../../display/wrap.js';
import { formatLatency, formatRate } from '../../sim/report/format.js';
import type { Progress } from '../../sim/threads/session.js';

const PLAIN_LINE_EVERY_MS = 3000;
/** Nobody expects a wait before the load, so it is explained sooner. */
const CHECK_LINE_EVERY_MS = 750;
const BAR_STEPS = 1000;
const BAR_WIDTH = 16;

/** What goes to stderr while a command runs. */
export interface ProgressDisplay {
  show(progress: Progress): void;
  say(message: string): void;
  /** Gives the terminal back as it was. */
  end(): void;
}

export function isInteractive(stream: NodeJS.WriteStream): boolean {
  return stream.isTTY === true && !process.env.CI && process.env.TERM !== 'dumb';
}

export async function createProgressDisplay(isQuiet: boolean): Promise<ProgressDisplay> {
  if (isQuiet) return { show() {}, say, end() {} };
  return isInteractive(process.stderr) ? bars((await import('cli-progress')).SingleBar) : plainLines();
}

function say(message: string): void {
  const lines = isInteractive(process.stderr) ? wrap(message) : [printable(message)];
  process.stderr.write(`${lines.join('\n')}\n`);
}

function position({ fraction, seconds }: Progress): string {
  return (fraction === null ? `${Math.floor(seconds)}s` : `${Math.floor(100 * fraction)}%`).padStart(4);
}

function figures({ phase, done, seconds, errors, latest, note }: Progress): string {
  if (note !== undefined) return printable(note);
  if (phase === 'warm-up') return 'not recorded';
  if (phase === 'check') return `${formatCount(done)} keys looked at`;
  if (phase === 'read' || phase === 'record') return plural(done, 'command');
  const rate = latest?.opsPerSecond ?? (seconds > 0 ? done / seconds : null);
  const p99 = formatLatency(latest?.latencyMs.p99 ?? null);
  return `${formatRate(rate)} ${phase === 'load' ? 'keys' : 'ops'}/s, p99 ${p99}, ${formatCount(errors)} errors`;
}

function plainLines(): ProgressDisplay {
  let shownAt = performance.now();
  return {
    show(progress) {
      const isCheck = progress.phase === 'check';
      if (performance.now() - shownAt < (isCheck ? CHECK_LINE_EVERY_MS : PLAIN_LINE_EVERY_MS)) return;
      shownAt = performance.now();
      const done = ['check', 'read', 'record', 'sweep'].includes(progress.phase)
        ? ''
        : `${formatCount(progress.done)} done, `;
      say(`${progress.phase} ${position(progress).trim()}: ${done}${figures(progress)}`);
    },
    say,
    end() {},
  };
}

/** A bar for each phase, which stays on the screen when the phase is over. */
function bars(Bar: typeof SingleBar): ProgressDisplay {
  let bar: SingleBar | undefined;
  let last: Progress | undefined;
  let isEnded = false;

  function stop(): void {
    if (last?.phase === 'warm-up') bar?.update(BAR_STEPS, { position: '100%' });
    bar?.stop();
    bar = undefined;
  }

  process.on('exit', stop);
  return {
    show(progress) {
      if (isEnded) return;
      if (last && (progress.phase !== last.phase || progress.done < last.done)) stop();
      last = progress;
      const payload = { phase: progress.phase.padEnd(7), position: position(progress), figures: figures(progress) };
      const value = BAR_STEPS * (progress.fraction ?? (progress.seconds % 10) / 10);
      if (bar) return bar.update(value, payload);
      const look = { barsize: BAR_WIDTH, barCompleteChar: '█', barIncompleteChar: '░', hideCursor: true };
      bar = new Bar({ ...look, format: '{phase} {bar} {position}  {figures}', fps: 5, gracefulExit: false });
      bar.start(BAR_STEPS, value, payload);
    },
    say(message) {
      stop();
      say(message);
    },
    end() {
      isEnded = true;
      stop();
      if (last) process.stderr.write('\n');
    },
  };
}
