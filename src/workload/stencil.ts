import { Bytes, type CommandBuffer, type CommandName, digitCount } from '../protocol/command-buffer.js';
import type { KeyNames } from './key-names.js';

interface Form {
  readonly bytes: Bytes;
  /** Where in it the key's number ends. */
  readonly digitsEnd: number;
}

/** A command on one of our keys, encoded once for each count of digits. Writing it is a copy and a number. */
export class Stencil {
  private readonly out: CommandBuffer;
  private readonly name: CommandName;
  private readonly names: KeyNames;
  private readonly forms = new Array<Form | undefined>(digitCount(Number.MAX_SAFE_INTEGER) + 1).fill(undefined);

  /** The names must end in their number, which on a cluster they do not. */
  constructor(out: CommandBuffer, name: CommandName, names: KeyNames) {
    this.out = out;
    this.name = name;
    this.names = names;
  }

  write(keyNumber: number): void {
    const { out } = this;
    const start = out.length;
    const form = this.forms[digitCount(keyNumber)] ?? this.cut(keyNumber);
    out.put(form.bytes, 0, form.bytes.length);
    out.replaceDigits(start + form.digitsEnd, keyNumber);
  }

  private cut(keyNumber: number): Form {
    const { out } = this;
    const start = out.length;
    out.beginCommand(this.name);
    this.names.put(out, keyNumber, true);
    const digitsEnd = out.length - start;
    out.closeArgument();
    out.endCommand();
    const form = { bytes: new Bytes(out.bytes.toString('utf8', start, out.length)), digitsEnd };
    out.length = start;
    this.forms[digitCount(keyNumber)] = form;
    return form;
  }
}
