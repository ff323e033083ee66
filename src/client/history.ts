import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';

export const HISTORY_LINES = 1000;
const OWNER_ONLY = { mode: 0o600 };

export function holdsPassword(line: string): boolean {
  return /^\s*["']?(auth\b|hello\b.*\bauth\b)/i.test(line);
}

/** The saved lines, newest first, as readline wants them. History is a convenience, so failing to keep it is silent. */
export function loadHistory(path: string): string[] {
  try {
    const lines = readFileSync(path, 'utf8').split(/\r?\n/).filter(Boolean);
    const kept = lines.slice(-HISTORY_LINES);
    if (lines.length > 2 * HISTORY_LINES) writeFileSync(path, `${kept.join('\n')}\n`, OWNER_ONLY);
    return kept.reverse();
  } catch {
    return [];
  }
}

export function addToHistory(path: string, line: string): void {
  if (line.trim() === '' || holdsPassword(line)) return;
  try {
    appendFileSync(path, `${line}\n`, OWNER_ONLY);
  } catch {
    // See loadHistory.
  }
}
