import { type CommandBuffer, type CommandName, digitCount, Form } from '../../../protocol/command-buffer.js';
import type { KeyNames } from '../../workload/keys/key-names.js';

/** A command on one of our keys, encoded once for each count of digits. Writing it is a copy and a number. */
export class Stencil {
  private readonly out: CommandBuffer;
  private readonly name: CommandName;
  private readonly names: KeyNames;
  private readonly forms = new Array<Form | undefined>(digitCount(Number.MAX_SAFE_INTEGER) + 1).fill(undefined);

  /** The names may differ only in their number, as with hash tags they do not. */
  constructor(out: CommandBuffer, name: CommandName, names: KeyNames) {
    this.out = out;
    this.name = name;
    this.names = names;
  }

  write(keyNumber: number): void {
    this.out.putNumbered(this.forms[digitCount(keyNumber)] ?? this.cut(keyNumber), keyNumber);
  }

  writeEach(keyNumbers: Int32Array, count: number): void {
    for (let index = 0; index < count; index++) this.write(keyNumbers[index]);
  }

  private cut(keyNumber: number): Form {
    const { out } = this;
    const start = out.length;
    out.beginCommand(this.name);
    this.names.put(out, keyNumber, true);
    const digitsEnd = out.length - start - this.names.tailLength;
    out.closeArgument();
    out.endCommand();
    const form = new Form(out.bytes.toString('utf8', start, out.length), digitsEnd);
    out.length = start;
    this.forms[digitCount(keyNumber)] = form;
    return form;
  }
}
