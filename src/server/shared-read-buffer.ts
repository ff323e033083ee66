import { Socket, type SocketConstructorOpts } from 'node:net';

const readBuffer = Buffer.allocUnsafe(64 * 1024);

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
