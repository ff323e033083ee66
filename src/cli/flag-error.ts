import { printableLines } from '../display/printable.js';
import { withoutCredentials } from '../display/secrets.js';

/** Commander's message about the command line. A mistyped flag's value is dropped, as it may be a password. */
export function describeFlagError(program: string, text: string): string {
  return `${program}: ${printableLines(
    withoutCredentials(text)
      .replace(/^error: /, '')
      .replace(/(unknown option '[^=']*)=.*'/, "$1'"),
  )}`;
}
