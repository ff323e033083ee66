/** Reads memtier_benchmark's command line. */
import { InputError } from '../../../input/input-error.js';

/** Long names, each with its short one. */
const WITH_VALUE = `server:s host:h port:p unix-socket:S protocol:P authenticate:a uri:u cert key cacert sni select-db
  run-count:x requests:n clients:c threads:t test-time ratio pipeline rate-limiting reconnect-interval multi-key-get
  command command-ratio command-key-pattern data-size:d data-offset data-size-range data-size-list data-size-pattern
  expiry-range key-prefix key-minimum key-maximum key-pattern key-zipf-exp json-out-file print-percentiles
  thread-conn-start-min-jitter-micros thread-conn-start-max-jitter-micros`;
const SWITCHES = `tls tls-skip-verify cluster-mode distinct-client-seed randomize random-data:R hide-histogram
  reconnect-on-error`;

export interface Argument {
  /** Its long name. */
  readonly name: string;
  /** Empty for a switch. */
  readonly value: string;
}

/** In the order given. Throws InputError that names every flag which cannot be honoured. */
export function readArguments(argv: readonly string[]): Argument[] {
  const flags = [WITH_VALUE, SWITCHES].flatMap((list) =>
    list.split(/\s+/).map((entry) => ({ names: entry.split(':'), takesValue: list === WITH_VALUE })),
  );
  const found: Argument[] = [];
  const refused: string[] = [];
  for (let index = 0; index < argv.length; index++) {
    const [, written, attached] =
      /^(--[^=]+)(?:=(.*))?$/s.exec(argv[index]) ?? /^(-[^-])(.+)?$/s.exec(argv[index]) ?? [];
    if (written === undefined) {
      // After a refused flag it is that flag's value.
      if (refused.length === 0)
        throw new InputError(`memtier takes only flags, and word ${index + 1} after it is none`);
      continue;
    }
    const flag = flags.find(({ names: [long, short] }) => written === `--${long}` || written === `-${short}`);
    const value = flag?.takesValue ? (attached ?? argv[++index]) : '';
    if (value === undefined) throw new InputError(`${written} needs a value`);
    if (flag) found.push({ name: flag.names[0], value });
    else refused.push(written);
  }
  if (refused.length > 0) throw new InputError(`memtier cannot honour ${refused.join(', ')}`);
  return found;
}

/** The same as words, without what may hold a password. */
export function withoutSecrets(found: readonly Argument[]): string[] {
  const takesValue = (name: string): boolean => WITH_VALUE.split(/\s+/).some((entry) => entry.split(':')[0] === name);
  return found.flatMap(({ name, value }) => {
    if (name === 'uri') return `--uri=${value.replace(/\/\/.*@/s, '//')}`;
    return name === 'authenticate' ? [] : takesValue(name) ? `--${name}=${value}` : `--${name}`;
  });
}
