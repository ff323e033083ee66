import { readSync, writeSync } from 'node:fs';
import { Socket, type SocketConstructorOpts } from 'node:net';

const LINGER_MS = 5000;

const readBuffer = Buffer.allocUnsafe(64 * 1024);
/** `readBuffer` may be in use by the connection whose command is running. */
const probeBuffer = Buffer.allocUnsafe(64 * 1024);

/** Undefined on a closed socket, and where Node shows none, as on Windows. */
function descriptorOf(socket: Socket): number | undefined {
  const descriptor = (socket as unknown as { _handle?: { fd?: number } | null })._handle?.fd;
  return descriptor !== undefined && descriptor >= 0 ? descriptor : undefined;
}

/**
 * Returns the socket to use in place of one that was accepted paused. `onData` gets its bytes in a buffer that the next
 * read, on any connection, overwrites.
 *
 * Node allocates a new buffer for each read of an accepted socket, and offers `onread`, which avoids that, only to a
 * socket's constructor. So the connection's handle moves to a new socket, as it does when Node passes one between
 * processes. On a runtime without such handles the accepted socket is used as it is.
 */
export function readIntoSharedBuffer(accepted: Socket, onData: (chunk: Buffer) => void): Socket {
  const internals = accepted as unknown as { _handle?: { useUserBuffer?: unknown } | null };
  const handle = internals._handle;
  if (typeof handle?.useUserBuffer !== 'function') return accepted.on('data', onData).resume();
  internals._handle = null;
  accepted.destroy();
  const onread = { buffer: readBuffer, callback: (length: number) => onData(readBuffer.subarray(0, length)) };
  return new Socket({ handle, onread, allowHalfOpen: true } as SocketConstructorOpts);
}

/** Gives the system what it takes at once, which skips the stream's machinery. Returns the rest, for `socket.write`. */
export function writeDirectly(socket: Socket, bytes: string): string {
  const descriptor =
    socket.writableLength === 0 && bytes.length <= readBuffer.length ? descriptorOf(socket) : undefined;
  try {
    return descriptor === undefined ? bytes : bytes.slice(writeSync(descriptor, bytes, null, 'latin1'));
  } catch {
    // The stream will wait for room, or meet the same error and close.
    return bytes;
  }
}

/**
 * Asks the system whether the other side has closed, ahead of the event loop, which may get to another socket first.
 * Bytes that stand before the end go to `onData`.
 */
export function hasPeerClosed(socket: Socket, onData: (chunk: Buffer) => void): boolean {
  const descriptor = descriptorOf(socket);
  if (descriptor === undefined) return false;
  try {
    for (let length = readSync(descriptor, probeBuffer); length > 0; length = readSync(descriptor, probeBuffer)) {
      onData(probeBuffer.subarray(0, length));
      // One that is still sending in bulk is there.
      if (length === probeBuffer.length) return false;
    }
    return true;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== 'EAGAIN';
  }
}

/** Closes, but reads on for a while: unread input would reset the connection, and the last reply could be lost. */
export function hangUp(socket: Socket): void {
  const timer = setTimeout(() => socket.destroy(), LINGER_MS).unref();
  socket.once('close', () => clearTimeout(timer));
  socket.end().resume();
}
