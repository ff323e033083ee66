import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Bytes, CommandBuffer, CommandName } from '../../src/protocol/command-buffer.js';
import { ProtocolError, Shape } from '../../src/protocol/reply.js';
import { RespScanner } from '../../src/protocol/resp-scanner.js';
import { PROTOCOLS } from '../../src/sim/protocols/index.js';
import { encodeReply } from '../support/command-server.js';
import { decodeAll } from '../support/dry-run.js';

const SEEDED = { seed: 1, numRuns: 300 };
const bytes = fc.uint8Array({ maxLength: 40 }).map((array) => Buffer.from(array).toString('latin1'));
const cuts = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 });
const { reply } = fc.letrec((tie) => ({
  reply: fc.oneof(
    { maxDepth: 3 },
    bytes,
    fc.constantFrom(null, '\r\n', '\r', 2n ** 63n - 1n, -(2n ** 63n)),
    fc.maxSafeInteger(),
    fc.string().map((status) => ({ status })),
    fc.string().map((error) => ({ error })),
    fc.array(tie('reply'), { maxLength: 4 }),
  ),
}));

/** Feeds text in pieces through one buffer that is spoiled after each, as a socket's is. */
function scan(create, text, sizes) {
  const seen = [];
  const scanner = create({
    onReply: ({ shape, size, errorText, value, elementShapes }) =>
      seen.push({
        shape,
        size,
        errorText,
        value,
        elements: shape === Shape.array ? [...elementShapes.slice(0, size)] : [],
      }),
  });
  const chunk = Buffer.alloc(text.length + 2);
  for (let at = 0, turn = 0; at < text.length; turn++) {
    const length = chunk.fill('\r\n').write(text.slice(at, at + sizes[turn % sizes.length]), 'latin1');
    scanner.feed(chunk, length);
    at += length;
  }
  return seen;
}

describe('RespScanner', () => {
  const keeping = (sink) => new RespScanner(sink, { keepValues: true });
  const skipping = (sink) => new RespScanner(sink);

  test('gives the same replies however the bytes are split', () => {
    const property = fc.property(fc.array(reply), cuts, (replies, sizes) => {
      const text = replies.map(encodeReply).join('');
      const whole = scan(keeping, text, [text.length]);
      expect(whole.map(({ value }) => value)).toEqual(replies);
      expect(scan(keeping, text, sizes)).toEqual(whole);
      expect(scan(skipping, text, sizes)).toEqual(whole.map((outline) => ({ ...outline, value: null })));
    });
    fc.assert(property, SEEDED);
  });

  test('skips the elements of arrays that need no outline, however the bytes are split', () => {
    const replies = fc.array(fc.oneof(bytes, bytes, reply, fc.array(bytes, { maxLength: 90 })), { maxLength: 30 });
    const property = fc.property(replies, fc.integer({ min: 1, max: 400 }), (values, size) => {
      const seen = [];
      const scanner = skipping({
        needsOutline: () => false,
        onReply: ({ shape, size }) => seen.push(shape === Shape.bulk ? 'bulk' : shape === Shape.array ? size : 'other'),
      });
      const wire = Buffer.from(values.map(encodeReply).join(''), 'latin1');
      for (let at = 0; at < wire.length; at += size) scanner.feed(wire.subarray(at), Math.min(size, wire.length - at));
      expect(seen).toEqual(
        values.map((value) => (typeof value === 'string' ? 'bulk' : Array.isArray(value) ? value.length : 'other')),
      );
    });
    fc.assert(property, SEEDED);
  });

  test('reads RESP3 as the same replies, without its pushes and attributes, however the bytes are split', () => {
    const blob = (marker, text) => `${marker}${text.length}\r\n${text}\r\n`;
    const group = (marker, length, items) => `${marker}${length}\r\n${items.map(([wire]) => wire).join('')}`;
    const valuesOf = (items) => items.map(([, value]) => value);
    const { pair } = fc.letrec((tie) => ({
      pair: fc.oneof(
        { maxDepth: 3 },
        fc.constantFrom(['_\r\n', null], [',1.5\r\n', '1.5'], ['#t\r\n', 1], ['(12\r\n', '12']),
        fc.constant([blob('!', 'ERR a\r\nb'), { error: 'ERR a\r\nb' }]),
        bytes.map((text) => [blob('$', text), text]),
        fc.array(tie('pair'), { maxLength: 3 }).map((items) => [group('~', items.length, items), valuesOf(items)]),
        fc.tuple(tie('pair'), tie('pair')).map((items) => [group('%', 1, items), valuesOf(items)]),
        tie('pair').map(([wire, value]) => [`|1\r\n+ttl\r\n_\r\n${wire}`, value]),
      ),
    }));
    const push = fc.constantFrom('', '>2\r\n+invalidate\r\n_\r\n');
    const property = fc.property(fc.array(fc.tuple(push, pair)), cuts, (items, sizes) => {
      const text = items.map(([pushed, [wire]]) => pushed + wire).join('');
      const [kept, skipped] = [true, false].map((keeps) =>
        scan((sink) => PROTOCOLS.redis.newScanner(sink, keeps), text, sizes),
      );
      expect(kept.map(({ value }) => value)).toEqual(items.map(([, [, value]]) => value));
      expect(skipped).toEqual(kept.map((outline) => ({ ...outline, value: null })));
    });
    fc.assert(property, SEEDED);
  });

  test('meets damaged bytes with a ProtocolError or a reading, the same for any split', () => {
    const outcome = (text, sizes) => {
      try {
        return scan(keeping, text, sizes);
      } catch (error) {
        expect(error).toBeInstanceOf(ProtocolError);
        return 'refused';
      }
    };
    const property = fc.property(reply, fc.nat(), fc.nat(255), cuts, (value, place, byte, sizes) => {
      const text = encodeReply(value);
      const at = place % text.length;
      const damaged = `${text.slice(0, at)}${String.fromCharCode(byte)}${text.slice(at + 1)}+OK\r\n`;
      expect(outcome(damaged, sizes)).toEqual(outcome(damaged, [damaged.length]));
    });
    fc.assert(property, SEEDED);
  });

  test.each([
    ['HTTP/1.1 400', /not a RESP reply: "HTTP/],
    ['$abc\r\n', /not a RESP reply/],
    ['$-2\r\n', /not a RESP reply/],
    [':1\n', /not a RESP reply/],
    ['$1\r\nab\r\n', /longer than it declared/],
    ['*1\r\n'.repeat(40), /nested/],
    [`+${'x'.repeat(70_000)}`, /not a RESP reply/],
  ])('refuses malformed reply %#', (text, message) => {
    expect(() => scan(skipping, text, [1000])).toThrow(message);
  });

  test('reads on to the CRLF when lengths count characters', () => {
    const text = Buffer.from('*2\r\n$10\r\na → string\r\n$8\r\nb → list\r\n').toString('latin1');
    const loose = (sink) => new RespScanner(sink, { keepValues: true, looseLengths: true });
    for (const size of [1, 2, 100]) {
      const [{ value }] = scan(loose, text, [size]);
      expect(value.map((entry) => Buffer.from(entry, 'latin1').toString())).toEqual(['a → string', 'b → list']);
    }
  });

  test('reads RESP3', () => {
    expect(decodeAll(Buffer.from('%1\r\n+a\r\n~2\r\n_\r\n,1.5\r\n#t\r\n'))).toEqual([
      [{ status: 'a' }, [null, '1.5']],
      1,
    ]);
  });
});

describe('line replies', () => {
  test.each([
    ['text', 'bar baz\r\n(nil)\n(error) ERR no\n', ['bar baz', null, { error: 'ERR no' }]],
    ['json-line', 'OK \nOK [1]\nERROR Key not found\nERROR bad command\n', ['', '[1]', null, { error: 'bad command' }]],
  ])('%s, however split', (dialect, text, values) => {
    const create = (sink) => PROTOCOLS[dialect].newScanner(sink, true);
    const property = fc.property(cuts, (sizes) => {
      expect(scan(create, text, sizes).map(({ value }) => value)).toEqual(values);
    });
    fc.assert(property, SEEDED);
  });
});

describe('CommandBuffer', () => {
  function write(out, words, isWrapped) {
    out.beginCommand(new CommandName('CMD'));
    for (const word of words) {
      const start = out.length;
      if (!isWrapped) out.openArgument(word.length);
      out.putLatin1(word);
      if (isWrapped) out.wrapArgument(start);
      else out.closeArgument();
    }
    out.endCommand();
    return out.bytes.subarray(0, out.length);
  }

  test('writes any arguments so that they read back', () => {
    const word = fc.oneof(
      bytes,
      fc.constantFrom(255, 256, 70_000).map((length) => 'x'.repeat(length)),
    );
    const property = fc.property(fc.array(word, { maxLength: 120, size: 'max' }), fc.boolean(), (words, isWrapped) => {
      expect(decodeAll(write(new CommandBuffer(), words, isWrapped))).toEqual([['CMD', ...words]]);
    });
    fc.assert(property, { ...SEEDED, numRuns: 50 });
  });

  test('copies any part of any text exactly', () => {
    const property = fc.property(fc.string({ unit: 'binary', maxLength: 200, size: 'max' }), fc.nat(), (text, skip) => {
      const [out, source] = [new CommandBuffer(), new Bytes(text)];
      const offset = skip % (source.length + 1);
      out.put(source, offset, source.length - offset);
      expect(out.bytes.subarray(0, out.length)).toEqual(Buffer.from(text).subarray(offset));
    });
    fc.assert(property, SEEDED);
  });

  test('writes any safe integer', () => {
    const property = fc.property(fc.maxSafeNat(), (number) => {
      const out = new CommandBuffer();
      out.putDigits(number, `${number}`.length);
      expect(out.bytes.toString('latin1', 0, out.length)).toBe(`${number}`);
    });
    fc.assert(property, SEEDED);
  });

  test.each([true, false])('writes a line (wrapped: %s)', (isWrapped) => {
    expect(write(PROTOCOLS.text.newBuffer(), ['a', 'bc'], isWrapped).toString()).toBe('CMD a bc\n');
  });
});

test("memcached's replies read the same however the bytes are split", () => {
  const value = bytes.map((text) => [`VALUE k 0 ${text.length}\r\n${text}\r\nEND\r\n`, Shape.bulk]);
  const line = fc.constantFrom(
    ['END\r\n', Shape.nil],
    ['STORED\r\n', Shape.status],
    ['17\r\n', Shape.integer],
    ['SERVER_ERROR out of memory\r\n', Shape.error],
  );
  const property = fc.property(fc.array(fc.oneof(value, line)), cuts, (items, sizes) => {
    const text = items.map(([wire]) => wire).join('');
    const create = (sink) => PROTOCOLS.memcached.newScanner(sink, true);
    const whole = scan(create, text, [text.length]);
    expect(whole.map(({ shape }) => shape)).toEqual(items.map(([, shape]) => shape));
    expect(scan(create, text, sizes)).toEqual(whole);
  });
  fc.assert(property, SEEDED);
});
