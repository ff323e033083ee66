import type { Dialect } from '../../protocol/dialect.js';
import type { Login } from '../protocols/protocol.js';

export interface Address {
  readonly host: string;
  readonly port: number;
}

/** PEM text. */
export interface TlsSettings {
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
  readonly insecure: boolean;
  /** The name to ask for and to expect in the certificate, at whatever address a node is. */
  readonly servername?: string;
}

/** Where a server is, and how to be let in. */
export interface Target extends Address, Login {
  /** Who to ask where the primary is. */
  readonly sentinel?: { readonly addresses: readonly Address[]; readonly name: string };
  /** It hangs up on the protocol's greeting. */
  readonly lacksGreeting?: boolean;
  /** A Unix socket, used in place of the host and port. */
  readonly socketPath?: string;
  readonly tls?: TlsSettings;
  /** The user, if a URL named it. It may be a password, so no output holds it. */
  readonly urlUser?: string;
}

/** A target with what is needed to talk to it. */
export interface Endpoint {
  readonly target: Target;
  readonly dialect: Dialect;
  readonly timeoutMs: number;
  /** It will not say how it is doing. */
  readonly lacksInfo?: boolean;
}

/** The target is unreachable, lost for good, or refuses us. */
export class TargetError extends Error {
  /** True when nothing listens at the address. */
  readonly isAbsent: boolean;
  /** True when it closed the connection. */
  readonly hasHungUp: boolean;

  constructor(message: string, isAbsent = false, hasHungUp = false) {
    super(message);
    this.isAbsent = isAbsent;
    this.hasHungUp = hasHungUp;
  }
}

export function addressOf({ host, port, socketPath }: Address & Pick<Target, 'socketPath'>): string {
  return socketPath ?? `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

/** The target as a URL without credentials. */
export function urlOf(target: Target, dialect: Dialect): string {
  if (target.socketPath !== undefined) return `unix://${target.socketPath}`;
  const { sentinel, tls } = target;
  const scheme = tls ? 'rediss' : dialect === 'redis' || dialect === 'memcached' ? dialect : 'radish';
  const place = sentinel
    ? `+sentinel://${sentinel.addresses.map(addressOf).join(',')}/${encodeURIComponent(sentinel.name)}`
    : `://${addressOf(target)}`;
  return `${scheme}${place}${target.database ? `/${target.database}` : ''}`;
}

export function atAddress(endpoint: Endpoint, address: Address): Endpoint {
  return { ...endpoint, target: { ...endpoint.target, ...address } };
}

/** Text from the target, with the password hidden in case the target repeats what it was sent. */
export function withoutPassword(text: string, { password, urlUser }: Target): string {
  const hidden = password ? text.replaceAll(password, '***') : text;
  // A name may be short, so it is hidden only where it is not part of a word.
  const name = urlUser?.replace(/\W/g, '\\$&');
  return name ? hidden.replace(new RegExp(`(?<!\\w)${name}(?!\\w)`, 'g'), '***') : hidden;
}
