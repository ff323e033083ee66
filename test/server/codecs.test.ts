import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { printable } from '../../src/display/printable.js';
import { textToBytes } from '../../src/protocol/bytes.js';
import { QuotingError, splitArguments } from '../../src/protocol/inline.js';
import { quoteBytes } from '../../src/protocol/quoting.js';
import { encodeReply } from '../../src/protocol/reply-encoder.js';
import {
  aggregate,
  double,
  failure,
  formatDouble,
  NIL_ARRAY,
  status,
  verbatim,
} from '../../src/protocol/reply-value.js';
import { RequestError, RequestParser } from '../../src/protocol/request-parser.js';
import { RespScanner } from '../../src/protocol/resp-scanner.js';

fc.configureGlobal({ seed: 1, numRuns: 500 });

const LIMITS = { valueBytes: 64, argumentCount: 8, lineBytes: 100 };
const bytes = fc.oneof(
  fc.uint8Array({ maxLength: 30 }).map((array) => Buffer.from(array).toString('latin1')),
  fc.string({ unit: fc.constantFrom(...'\r\n$*1a"\\ ') }),
);
const pieceSizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 });

/** Feeds the input in pieces, wiping each after use as a shared read buffer would. An error ends the list. */
function parse(input, sizes = [input.length]) {
  const parser = new RequestParser(LIMITS, true);
  const results = [];
  try {
    for (let at = 0, turn = 0; at < input.length; at += sizes[turn++ % sizes.length]) {
      const chunk = Buffer.from(input.slice(at, at + sizes[turn % sizes.length]), 'latin1');
      parser.push(chunk);
      for (let request = parser.next(); request !== undefined; request = parser.next()) {
        results.push(request);
        parser.copyRest();
        chunk.fill(0);
      }
      chunk.fill(0);
    }
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
    results.push({ error: error.message });
  }
  return results;
}

describe('the request parser', () => {
  test('reads arrays and lines however the bytes are split', () => {
    const request = fc.oneof(fc.array(bytes, { minLength: 1, maxLength: 8 }), fc.stringMatching(/^[a-z ]{0,20}$/));
    fc.assert(
      fc.property(fc.array(request), pieceSizes, (requests, sizes) => {
        const input = requests.map((each) => (Array.isArray(each) ? encodeReply(each, 2) : `${each}\r\n`)).join('');
        expect(parse(input)).toEqual(requests);
        expect(parse(input, sizes)).toEqual(requests);
      }),
    );
  });

  test('keeps their order when it reads ahead, and when chunks queue up', () => {
    fc.assert(
      fc.property(fc.array(fc.array(bytes, { minLength: 1, maxLength: 3 })), pieceSizes, (requests, sizes) => {
        const input = requests.map((request) => encodeReply(request, 2)).join('');
        const parser = new RequestParser(LIMITS, true);
        const results = [];
        for (let at = 0, turn = 0; at < input.length || parser.hasUnread; turn++) {
          const size = sizes[turn % sizes.length];
          const chunk = Buffer.from(input.slice(at, at + 3 * size), 'latin1');
          at += chunk.length;
          if (chunk.length > 0) parser.push(chunk);
          parser.readAhead(size % 4);
          results.push(parser.next());
          parser.copyRest();
          chunk.fill(0);
        }
        expect([results.filter(Boolean), parser.heldBytes]).toEqual([requests, 0]);
      }),
    );
  });

  test('gives malformed input the same verdict however it is split', () => {
    const token = fc.constantFrom(
      '*1\r\n',
      '*2\r\n',
      '*0\r\n',
      '*9\n',
      '$1\r\n',
      '$65\r\n',
      '$-1\r\n',
      'a\r\n',
      ...'*$1a\r\n',
      'x'.repeat(60),
    );
    fc.assert(
      fc.property(fc.array(token, { maxLength: 20 }), pieceSizes, (tokens, sizes) => {
        expect(parse(tokens.join(''), sizes)).toEqual(parse(tokens.join('')));
      }),
      { numRuns: 3000 },
    );
  });

  test.each([
    ['*x\r\n', /invalid multibulk length/],
    ['*1\r\n:1\r\n', /expected '\$'/],
    ['*1\r\n$-1\r\n', /invalid bulk length/],
    ['*1\r\n$1\r\nab\r\n', /longer than it declared/],
    ['*9\r\n', /limit of 8 arguments/],
  ])('names the fault in %j', (input, message) => {
    expect(parse(input)).toEqual([{ error: expect.stringMatching(message) }]);
  });

  test('copies a large value that arrives in small pieces only a few times over', () => {
    const size = 4 * 2 ** 20;
    const parser = new RequestParser({ ...LIMITS, valueBytes: size }, true);
    const input = Buffer.from(encodeReply(['v'.repeat(size)], 2));
    const { copy } = Buffer.prototype;
    let copied = 0;
    let request: unknown;
    Buffer.prototype.copy = function (...args) {
      const count = copy.apply(this, args);
      copied += count;
      return count;
    };
    try {
      for (let at = 0; at < input.length; at += 100) {
        parser.push(input.subarray(at, at + 100));
        request = parser.next();
      }
    } finally {
      Buffer.prototype.copy = copy;
    }
    expect(request[0]).toHaveLength(size);
    expect(copied).toBeGreaterThan(size);
    expect(copied).toBeLessThan(4 * size);
  });
});

describe('the reply encoder', () => {
  test('writes what the reply scanner reads back', () => {
    const { reply } = fc.letrec((tie) => ({
      reply: fc.oneof(
        { maxDepth: 3 },
        bytes,
        fc.integer(),
        fc.constantFrom(null, 2n ** 63n - 1n),
        fc.array(tie('reply')),
      ),
    }));
    fc.assert(
      fc.property(reply, fc.constantFrom(2, 3), (value, version) => {
        const read = [];
        const chunk = Buffer.from(encodeReply(value, version), 'latin1');
        new RespScanner({ onReply: (scanned) => read.push(scanned.value) }, { keepValues: true }).feed(
          chunk,
          chunk.length,
        );
        expect(read).toEqual([value]);
      }),
    );
  });

  test.each([
    [status('OK'), '+OK', '+OK'],
    [failure('ERR a\r\nb'), '-ERR a  b', '-ERR a  b'],
    [NIL_ARRAY, '*-1', '_'],
    [double(1.5), '$3|1.5', ',1.5'],
    [verbatim('hi'), '$2|hi', '=6|txt:hi'],
    [aggregate('map', [1, 2]), '*2|:1|:2', '%1|:1|:2'],
    [aggregate('set', [1]), '*1|:1', '~1|:1'],
    [aggregate('pairs', [1, 2]), '*2|:1|:2', '*1|*2|:1|:2'],
    [aggregate('sequence', [aggregate('push', [1]), 2]), '*1|:1|:2', '>1|:1|:2'],
  ])('picks the bytes of %j by protocol', (value, ...expected) => {
    const encoded = [2, 3].map((version) => encodeReply(value, version).slice(0, -2).replaceAll('\r\n', '|'));
    expect(encoded).toEqual(expected);
  });

  test('prints a score so that it reads back exactly', () => {
    fc.assert(
      fc.property(fc.double({ noNaN: true, noDefaultInfinity: true }), (x) => Object.is(Number(formatDouble(x)), x)),
    );
  });
});

describe('typed lines', () => {
  test.each([
    ['  a   b\t c ', ['a', 'b', 'c']],
    ['a "b c" \'d "e\' ""', ['a', 'b c', 'd "e', '']],
    [String.raw`"\x41\n\"\\" 'it\'s \n'`, ['A\n"\\', "it's \\n"]],
    ['it\'s {"a":1}', ["it's", '{"a":1}']],
  ])('%j splits into arguments', (line, args) => {
    expect(splitArguments(line)).toEqual(args);
  });

  test.each(['"a', "'a", '"a"b', '"a\\'])('%j is refused', (line) => {
    expect(() => splitArguments(line)).toThrow(QuotingError);
  });

  test('quoted bytes are harmless on a terminal and read back the same', () => {
    fc.assert(
      fc.property(fc.oneof(bytes, fc.string({ unit: 'binary' }).map(textToBytes)), (value) => {
        const quoted = quoteBytes(value);
        expect(printable(quoted)).toBe(quoted);
        expect(splitArguments(textToBytes(quoted))).toEqual([value]);
      }),
    );
  });
});
