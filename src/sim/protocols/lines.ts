/** The dialects that put each command and each reply on a line. */
import { CommandBuffer, type CommandName } from '../../protocol/command-buffer.js';
import { type LineGrammar, LineScanner } from './line-scanner.js';
import type { Protocol } from './protocol.js';
import { resp } from './resp.js';

const SPACE = 32;

/** Commands as words on a line. */
class LineCommandBuffer extends CommandBuffer {
  override beginCommand(name: CommandName): void {
    this.put(name.line, 0, name.line.length);
  }

  override endCommand(): void {
    this.putLatin1('\n');
  }

  override openArgument(length: number): void {
    this.reserve(length);
    this.bytes[this.length++] = SPACE;
  }

  override closeArgument(): void {}

  override wrapArgument(start: number): void {
    this.makeRoom(start, 1);
    this.bytes[start] = SPACE;
  }
}

function lineProtocol(grammar: LineGrammar): Protocol {
  return {
    ...resp,
    isBinarySafe: false,
    keyRule: { pattern: /^[^ \t\r\n"']*$/, text: 'cannot hold spaces or quotes' },
    newBuffer: () => new LineCommandBuffer(),
    newScanner: (sink, keepValues) => new LineScanner(sink, grammar, keepValues),
    decodeCommands({ bytes, length }) {
      const lines = bytes.toString('latin1', 0, length).split('\n');
      return lines.slice(0, -1).map((line) => line.split(' '));
    },
    readInfo: undefined,
  };
}

export const text = lineProtocol({ nil: '(nil)', error: '(error) ' });
export const jsonLine = lineProtocol({ nil: 'ERROR Key not found', error: 'ERROR ', success: 'OK ' });
