import {
  closeSync,
  existsSync,
  fsyncSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { extname } from 'node:path';
import { describeCause, InputError } from '../../input/input-error.js';
import type { Report } from '../metrics/report-schema.js';

/** Each renderer is loaded only if its format is asked for. */
const RENDERERS: Record<string, () => Promise<(report: Report) => string>> = {
  '.json': async () => (await import('./formats/json.js')).renderJson,
  '.html': async () => (await import('./html/page.js')).renderHtml,
  '.md': async () => (await import('./formats/markdown.js')).renderMarkdown,
  '.xml': async () => (await import('./formats/junit.js')).renderJunit,
  '.csv': async () => (await import('./formats/csv.js')).renderCsv,
  '.hlog': async () => (await import('./formats/interval-log.js')).renderIntervalLog,
};

/** Throws InputError if a report could not be written there. It leaves no file behind. */
export function checkOutput(path: string): void {
  if (!(extname(path).toLowerCase() in RENDERERS)) {
    throw new InputError(`--out ${path}: the name must end in one of ${Object.keys(RENDERERS).join(' ')}`);
  }
  checkWritable(path);
}

/** Throws InputError if writing to `path` would destroy the recording. */
export function checkNotInput(path: string, recording: string | undefined): void {
  if (recording === undefined || !existsSync(path) || !existsSync(recording)) return;
  if (realpathSync(path) === realpathSync(recording)) throw new InputError(`--out ${path} is the recording itself`);
}

export function checkWritable(path: string): void {
  withDraft(path, (draft) => {
    if (existsSync(path) && !statSync(path).isFile()) throw new Error('it is not a regular file');
    if (existsSync(path)) closeSync(openSync(path, 'r+'));
    writeFileSync(draft, '');
  });
}

/** Throws InputError. */
export async function writeOutput(path: string, report: Report): Promise<void> {
  writeWhole(path, (await RENDERERS[extname(path).toLowerCase()]())(report));
}

/** Readers see the old file or the whole new one, never a part. Throws InputError. */
export function writeWhole(path: string, text: string): void {
  withDraft(path, (draft, destination) => {
    const descriptor = openSync(draft, 'w');
    try {
      writeFileSync(descriptor, text);
      fsyncSync(descriptor);
    } finally {
      closeSync(descriptor);
    }
    renameSync(draft, destination);
  });
}

function withDraft(path: string, job: (draft: string, destination: string) => void): void {
  const destination = existsSync(path) ? realpathSync(path) : path;
  const draft = `${destination}.${process.pid}.tmp`;
  try {
    job(draft, destination);
  } catch (error) {
    if (existsSync(draft)) rmSync(draft);
    throw new InputError(`--out ${path} cannot be written: ${describeCause(error)}`);
  }
  rmSync(draft, { force: true });
}
