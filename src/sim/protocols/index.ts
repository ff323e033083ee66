import { CommandBuffer, LineCommandBuffer } from '../../protocol/command-buffer.js';
import { type Dialect, isLineDialect } from '../../protocol/dialect.js';
import type { ReplyScanner, ReplySink } from '../../protocol/reply.js';
import { RespScanner } from '../../protocol/resp-scanner.js';
import { JSON_LINE_GRAMMAR, LineScanner, TEXT_GRAMMAR } from './line-scanner.js';

export function commandBufferFor(dialect: Dialect): CommandBuffer {
  return isLineDialect(dialect) ? new LineCommandBuffer() : new CommandBuffer();
}

export function scannerFor(dialect: Dialect, sink: ReplySink, keepValues: boolean): ReplyScanner {
  if (dialect === 'text') return new LineScanner(sink, TEXT_GRAMMAR, keepValues);
  if (dialect === 'json-line') return new LineScanner(sink, JSON_LINE_GRAMMAR, keepValues);
  return new RespScanner(sink, { keepValues, looseLengths: dialect === 'radish-original' });
}

/** The words of the commands in a buffer, as latin1. */
export function decodeCommands(dialect: Dialect, { bytes, length }: CommandBuffer): string[][] {
  if (isLineDialect(dialect)) {
    const lines = bytes.toString('latin1', 0, length).split('\n');
    return lines.slice(0, -1).map((line) => line.split(' '));
  }
  const commands: string[][] = [];
  new RespScanner({ onReply: ({ value }) => commands.push(value as string[]) }, { keepValues: true }).feed(
    bytes,
    length,
  );
  return commands;
}
