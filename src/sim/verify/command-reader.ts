import type { CommandBuffer } from '../../protocol/command-buffer.js';
import { RespScanner } from '../../protocol/resp-scanner.js';
import type { Words } from './answers.js';

/** Reads commands back from the bytes about to be sent, so that the model sees exactly what the server will. */
export class CommandReader {
  private readonly out: CommandBuffer;
  private commands: Words[] = [];
  private readonly scanner = new RespScanner(
    { onReply: ({ value }) => this.commands.push(value as string[]) },
    { keepValues: true },
  );

  constructor(out: CommandBuffer) {
    this.out = out;
  }

  /** The commands written since the buffer had the length `start`. */
  read(start: number): Words[] {
    this.commands = [];
    this.scanner.feed(start === 0 ? this.out.bytes : this.out.bytes.subarray(start), this.out.length - start);
    return this.commands;
  }
}
