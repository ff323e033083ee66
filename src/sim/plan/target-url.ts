import { InputError } from '../../input/input-error.js';
import type { Address, Target } from '../target/endpoint.js';

export const DEFAULT_PORT = 9000;
const SENTINEL_PORT = 26_379;
const PORTS: Record<string, number> = {
  ...{ radish: DEFAULT_PORT, memcached: 11_211, redis: 6379, rediss: 6379, valkey: 6379, valkeys: 6379 },
  ...{ 'redis+sentinel': SENTINEL_PORT, 'rediss+sentinel': SENTINEL_PORT },
};
const FORMS =
  'radish://host:port, redis://host:port[/db] (or rediss, valkey, valkeys), redis+sentinel://host:port[,host:port]/NAME, memcached://host:port or unix:///path';

/** The messages never quote the URL, which may hold a password. Throws InputError. */
export function parseUrl(text: string): Target {
  try {
    const target = readUrl(text);
    if (target) return target;
  } catch {
    // Reported below, like every other malformed URL.
  }
  throw new InputError(
    `a server's URL looks like ${FORMS}; credentials go before the host, with special characters percent-encoded`,
  );
}

function readUrl(text: string): Target | undefined {
  const [, rest = text, queriedDatabase] = /^(.*)\?db=(\d+)$/s.exec(text) ?? [];
  if (/^unix:\/\/[^:?]+$/.test(rest)) {
    const socketPath = decodeURIComponent(rest.slice('unix://'.length));
    return { host: '', port: 0, socketPath, ...(queriedDatabase && { database: Number(queriedDatabase) }) };
  }
  const [, written, credentials = '', hosts, path] = /^([a-z+]+):\/\/([^/?#]*@)?([^/?#]+)([^?#]*)$/i.exec(rest) ?? [];
  const scheme = written?.toLowerCase();
  if (!Object.hasOwn(PORTS, scheme)) return undefined;
  const isSentinel = scheme.endsWith('+sentinel');
  const [, name, database] = (isSentinel ? /^\/([^/]+)(?:\/(\d*))?$/ : /^()(?:\/(\d*))?$/).exec(path) ?? [];
  const urls = hosts.split(',').map((host) => new URL(`redis://${credentials}${host}`));
  const addresses = urls.map(
    ({ hostname, port }): Address => ({ host: withoutBrackets(hostname), port: port ? Number(port) : PORTS[scheme] }),
  );
  if (name === undefined || (!isSentinel && urls.length > 1) || addresses.some(({ host, port }) => !host || !port))
    return undefined;
  return {
    ...addresses[0],
    user: decodeURIComponent(urls[0].username) || undefined,
    password: decodeURIComponent(urls[0].password) || undefined,
    database: Number(queriedDatabase ?? database ?? 0),
    tls: /^(rediss|valkeys)/.test(scheme) ? { insecure: false } : undefined,
    ...(isSentinel && { sentinel: { addresses, name: decodeURIComponent(name) } }),
  };
}

export function withoutBrackets(host: string): string {
  return host.replace(/^\[(.*)\]$/, '$1');
}
