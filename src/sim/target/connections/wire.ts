import { writeSync } from 'node:fs';
import { connect, isIP, type OnReadOpts, type Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { describeCause, InputError } from '../../../input/input-error.js';
import { addressOf, type Target, TargetError } from '../endpoint.js';

/** Every socket of a thread reads into this, and its bytes are used up before the next read. */
const readBuffer = Buffer.allocUnsafeSlow(256 * 1024);
const GENTLE_READ_BYTES = 8 * 1024;
const NOT_TLS = 'it may not speak TLS: try a redis:// URL and no TLS flag';
const NO_DESCRIPTOR = -1;

export interface WireReceiver {
  onData(chunk: Buffer, length: number): void;
  /** Called once, unless the wire was closed from this side. */
  onEnd(cause: string): void;
}

/** A connected socket, read and written with as little of Node's stream machinery as it allows. */
export class Wire {
  receiver: WireReceiver | undefined = undefined;
  private socket!: Socket;
  private descriptor = NO_DESCRIPTOR;

  /**
   * Rejects with TargetError, or InputError when this process may open no more files. A gentle wire reads only a
   * little in each turn of the event loop, so that a long reply delays no timed one.
   */
  static async dial(target: Target, timeoutMs: number, isGentle = false): Promise<Wire> {
    const wire = new Wire();
    const socket: Socket = await openSocket(target, {
      buffer: isGentle ? readBuffer.subarray(0, GENTLE_READ_BYTES) : readBuffer,
      callback(length) {
        wire.receiver?.onData(readBuffer, length);
        if (!isGentle || length < GENTLE_READ_BYTES) return true;
        setImmediate(() => socket.resume());
        return false;
      },
    });
    wire.socket = socket;
    await new Promise<void>((resolve, reject) => {
      const timer = setTimeout(
        () =>
          socket.destroy(
            new Error(
              `no answer in ${timeoutMs / 1000} s (${socket.connecting ? 'check the address, and any firewall on the way' : NOT_TLS})`,
            ),
          ),
        timeoutMs,
      );
      socket.once(target.tls ? 'secureConnect' : 'connect', () => {
        clearTimeout(timer);
        resolve();
      });
      socket.on('error', (error) => {
        clearTimeout(timer);
        reject(dialError(error, target));
        wire.end(describeSocketError(error));
      });
      socket.on('close', () => wire.end('closed by the server'));
    });
    socket.setNoDelay(true);
    if (!target.tls) wire.descriptor = descriptorOf(socket);
    return wire;
  }

  /**
   * Sends `bytes[start, end)`, which the caller may reuse at once. One system call usually takes it all; whatever is
   * left, and any failure, goes the stream's way.
   */
  write(bytes: Buffer, end: number, start = 0): void {
    const { socket } = this;
    let written = 0;
    if (this.descriptor !== NO_DESCRIPTOR && socket.writableLength === 0 && !socket.destroyed) {
      try {
        written = writeSync(this.descriptor, bytes, start, end - start);
      } catch {
        written = 0;
      }
    }
    if (start + written < end) socket.write(Buffer.from(bytes.subarray(start + written, end)));
  }

  pause(): void {
    this.socket.pause();
  }

  resume(): void {
    this.socket.resume();
  }

  close(): void {
    this.receiver = undefined;
    this.socket.destroy();
  }

  private end(cause: string): void {
    const { receiver } = this;
    this.close();
    receiver?.onEnd(cause);
  }
}

async function openSocket(target: Target, onread: OnReadOpts): Promise<Socket> {
  const { host, port, socketPath, tls } = target;
  const place = socketPath === undefined ? { host, port } : { path: socketPath };
  if (!tls) return connect({ ...place, onread });
  const { ca, cert, key, insecure, servername = isIP(host) ? undefined : host } = tls;
  const { connect: connectSecurely, checkServerIdentity: check } = await import('node:tls');
  const options: ConnectionOptions = {
    ...{ ...place, onread, ca, cert, key, servername, rejectUnauthorized: !insecure },
    // A node of a cluster may have a certificate for the cluster's name, or one for its own address.
    checkServerIdentity: (name, certificate) => check(host, certificate) && check(name, certificate),
  };
  return connectSecurely(options);
}

/** Node does not document the descriptor, and Windows has none; without it every write takes the stream's way. */
function descriptorOf(socket: Socket): number {
  const descriptor = (socket as unknown as { _handle?: { fd?: unknown } })._handle?.fd;
  return typeof descriptor === 'number' && descriptor >= 0 ? descriptor : NO_DESCRIPTOR;
}

function describeSocketError(error: Error): string {
  const { code = '', reason } = error as NodeJS.ErrnoException & { reason?: string };
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') {
    return `TLS: ${error.message} (give a name that it holds with --sni, or skip the check with --insecure)`;
  }
  if (code === 'CERT_HAS_EXPIRED') return `TLS: ${error.message} (renew it, or skip the check with --insecure)`;
  if (/WRONG_VERSION_NUMBER|PACKET_LENGTH/.test(code) || error.message.includes('before secure TLS'))
    return `TLS: no handshake (${NOT_TLS})`;
  if (code === 'ENOTFOUND' || code === 'EAI_AGAIN')
    return `${describeCause(error)} (check its spelling, or give an address)`;
  if (code === 'EHOSTUNREACH' || code === 'ENETUNREACH')
    return 'there is no route to it (check the address and the network)';
  if (/CERT|SIGNATURE/.test(code) && !code.startsWith('ERR_SSL')) {
    return `TLS: ${error.message} (name the server's CA with --cacert, or skip the check with --insecure)`;
  }
  if (code.startsWith('ERR_SSL')) {
    return `TLS: ${reason ?? code}${/CERTIFICATE_REQUIRED/.test(code) ? ' (give --cert and --key)' : ''}`;
  }
  return describeCause(error);
}

function dialError(error: NodeJS.ErrnoException, target: Target): Error {
  if (error.code === 'EMFILE' || error.code === 'ENFILE') return new OpenFileLimitError();
  const isAbsent = error.code === 'ECONNREFUSED' || error.code === 'ENOENT';
  return new TargetError(`cannot connect to ${addressOf(target)}: ${describeSocketError(error)}`, isAbsent);
}

class OpenFileLimitError extends InputError {
  constructor() {
    const report = process.report.getReport() as { userLimits?: { open_files?: { soft?: number } } };
    const limit = report.userLimits?.open_files?.soft ?? 'unknown';
    super(
      `the open-file limit (ulimit -n: ${limit}) is too low for this many connections; raise it or lower --num-clients`,
    );
  }
}
