import { decodeText } from '../input/text-file.js';
import { textToBytes } from '../protocol/bytes.js';
import { isErrorReply } from '../protocol/reply.js';
import { Conversation } from './conversation.js';
import { holdsError, plainLines } from './format-reply.js';
import type { Target } from './server-link.js';

const UTF8_MARK = /^\xef\xbb\xbf/;
/** A byte-order mark, or the zero byte of an ASCII letter. */
const UTF16_START = /^(?:\xff\xfe|\xfe\xff|.?\0)/s;

/** The lines of a stream as bytes, each as soon as it is complete. UTF-16 is read to its end and made UTF-8. */
export async function* readLines(input: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let rest = '';
  let isUtf16: boolean | undefined;
  for await (const chunk of input) {
    const bytes = chunk.toString('latin1');
    isUtf16 ??= UTF16_START.test(bytes);
    const lines = isUtf16 ? [bytes] : bytes.split(/\r\n?|\n/);
    lines[0] = rest + lines[0];
    rest = lines.pop() as string;
    for (const line of lines) yield line.replace(UTF8_MARK, '');
  }
  if (isUtf16) yield* decodeText(Buffer.from(rest, 'latin1'), 'standard input').split('\n').map(textToBytes);
  else yield rest.replace(UTF8_MARK, '');
}

/** Runs lines one after another with plain output, and tells whether all went without an error reply. */
export async function runBatch(target: Target, lines: Iterable<string> | AsyncIterable<string>): Promise<boolean> {
  let isClean = true;
  let isOutputClosed = false;
  process.stdout.on('error', () => {
    isOutputClosed = true;
  });
  const conversation = new Conversation(target, {
    get isClosed() {
      return isOutputClosed;
    },
    showReply(reply) {
      if (holdsError(reply)) isClean = false;
      const stream = isErrorReply(reply) ? process.stderr : process.stdout;
      const output = plainLines(reply, stream.isTTY).map((line) => `${line}\n`);
      stream.write(output.join(''), 'latin1');
    },
    showText: (text) => process.stdout.write(`${text.join('\n')}\n`),
  });
  try {
    let isEmpty = true;
    for await (const line of lines) {
      isEmpty &&= line.trim() === '';
      if (isOutputClosed && line.trim() !== '')
        throw new Error('the output was closed, so the remaining commands were not run');
      if (!(await conversation.handle(line))) break;
    }
    // With nothing to send, the exit code still tells whether the server is there.
    if (isEmpty) await conversation.connect();
  } finally {
    conversation.disconnect();
  }
  return isClean;
}
