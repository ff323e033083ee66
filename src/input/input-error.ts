/** A mistake in what the user gave (flags, settings, a file). Its message is shown as it is, with no stack trace. */
export class InputError extends Error {}

const SYSTEM_CAUSES: Record<string, string> = {
  EACCES: 'permission denied',
  EADDRINUSE: 'the address is in use',
  EADDRNOTAVAIL: 'the address is not available',
  EAI_AGAIN: 'the host name could not be looked up',
  ECONNREFUSED: 'connection refused',
  ECONNRESET: 'connection reset',
  EISDIR: 'it is a directory',
  ENOENT: 'no such file or directory',
  ENOSPC: 'the disk is full',
  ENOTDIR: 'part of the path is not a directory',
  ENOTFOUND: 'unknown host name',
  EPIPE: 'connection reset',
  EROFS: 'the file system is read-only',
};

/** The cause of a failure in a few plain words, without Node's error code and system call. */
export function describeCause(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  return SYSTEM_CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? error.message;
}
