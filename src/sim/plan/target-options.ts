import { isIP } from 'node:net';
import { describeCause, InputError } from '../../input/input-error.js';
import { readTextFile } from '../../input/text-file.js';
import type { Given } from '../settings/index.js';
import type { Target, TlsSettings } from '../target/endpoint.js';
import { DEFAULT_PORT, parseUrl, withoutBrackets } from './target-url.js';

const DEFAULT_HOST = '127.0.0.1';
const MAX_PEM_BYTES = 4 * 2 ** 20;

/** Named as their flags are. `cacert`, `cert` and `key` are paths of PEM files; any of them, or `insecure`, turns TLS on. */
export type TargetOptions = Pick<
  Given,
  'url' | 'host' | 'port' | 'user' | 'password' | 'cacert' | 'cert' | 'key' | 'insecure' | 'sni' | 'resp3'
>;

export type Credentials = Pick<Target, 'user' | 'password'>;

/** `fallback` applies where neither the options nor the URL say. Throws InputError. */
export async function resolveTarget(options: TargetOptions, fallback: Credentials = {}): Promise<Target> {
  const { url, host, port } = options;
  if (url !== undefined && (host !== undefined || port !== undefined)) {
    throw new InputError('--url cannot be used with --host or --port');
  }
  if (host !== undefined && !/^[^\s/@]+$/.test(host))
    throw new InputError('--host takes a name or address; a URL goes in --url');
  if (host !== undefined && /^[^:]+:\d+$/.test(host))
    throw new InputError('--host takes no port; give that with --port');
  const named: Target =
    url === undefined ? { host: withoutBrackets(host ?? DEFAULT_HOST), port: port ?? DEFAULT_PORT } : parseUrl(url);
  const wantsTls = named.tls || options.cacert || options.cert || options.key || options.insecure || options.sni;
  // The nodes behind a name announce addresses, and are checked against that name too.
  const servername = options.sni ?? (isIP(named.host) || !named.host ? undefined : named.host);
  return {
    ...named,
    user: options.user ?? named.user ?? fallback.user,
    urlUser: options.user === undefined ? named.user : undefined,
    password: options.password ?? named.password ?? fallback.password,
    tls: wantsTls ? { ...(await readTls(options)), servername } : undefined,
    wantsResp3: options.resp3,
  };
}

async function readTls({ cacert, cert, key, insecure = false }: TargetOptions): Promise<TlsSettings> {
  if ((cert === undefined) !== (key === undefined)) throw new InputError('--cert and --key go together');
  const read = (flag: string, path: string | undefined): string | undefined => {
    const text = path === undefined ? undefined : readTextFile(path, MAX_PEM_BYTES);
    if (text !== undefined && !text.includes('-----BEGIN')) throw new InputError(`${flag}: ${path} is not a PEM file`);
    return text;
  };
  const tls = { ca: read('--cacert', cacert), cert: read('--cert', cert), key: read('--key', key), insecure };
  const { createSecureContext } = await import('node:tls');
  try {
    createSecureContext(tls);
  } catch (error) {
    throw new InputError(
      `cannot use --cert and --key: ${(error as { reason?: string }).reason ?? describeCause(error)}`,
    );
  }
  return tls;
}
