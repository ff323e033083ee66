import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { InputError } from '../../../src/index.js';
import { onlyReads } from '../../../src/sim/recording/commands.js';
import { StepReader } from '../../../src/sim/recording/steps.js';
import { scratchFile } from '../../support/simulator.js';

const SEEDED = { seed: 1, numRuns: 200 };
const SAMPLES = {
  monitor: 'OK\n5.000001 [0 [::1]:7] "set" "k" "é \\"q\\"\\n\\x00"\n+5.5 [3 unix:/a b] "GET" "k"\n',
  twitter: '7,a,b,3,40,1,set,60\n7,a,b,3,40,2,gets,0\n',
  meta: 'size,op,key,op_count,key_size\n40,SET,12,1,4\n40,GET,12,2,4\n',
  json: '{"kind":"redis","type":"set","key":"é","value":12345678901234567890,"options":{"EX":5}}\n{"type":"GET","args":["}"]}\n',
};

function read(content) {
  const [steps, skipped] = [[], []];
  const reader = new StepReader(scratchFile('recording', content), { onSkip: (reason) => skipped.push(reason) });
  try {
    for (let step = reader.next(); step; step = reader.next()) steps.push(step);
  } finally {
    reader.lines.close();
  }
  return { steps, skipped, words: steps.map(({ event }) => event.words) };
}

const quote = (word) =>
  `"${word.replace(/[^ !#-[\]-~]/g, (byte) => `\\x${byte.charCodeAt(0).toString(16).padStart(2, '0')}`)}"`;
const monitorOf = (commands) => commands.map((words) => `1.0 [0 a:1] ${words.map(quote).join(' ')}\n`).join('');

test('each format gives its commands', () => {
  expect(read(SAMPLES.monitor).steps.map(({ event }) => event)).toMatchObject([
    { time: 5.000001, client: '[::1]:7', database: 0, words: ['set', 'k', '\xc3\xa9 "q"\n\0'] },
    { time: 5.5, client: 'unix:/a b', database: 3, words: ['GET', 'k'] },
  ]);
  expect(read(SAMPLES.twitter).words).toEqual([
    ['SET', 'a,b', '', 'EX', '60'],
    ['GET', 'a,b'],
  ]);
  expect(read(SAMPLES.meta).words).toEqual([
    ['SET', '12__', ''],
    ['GET', '12__'],
    ['GET', '12__'],
  ]);
  expect(read(SAMPLES.json).words).toEqual([
    ['SET', '\xc3\xa9', '12345678901234567890', 'EX', '5'],
    ['GET', '}'],
  ]);
  expect(read(JSON.stringify([{ type: 'LPUSH', key: 'l', element: ['a', 1] }], null, 2)).words).toEqual([
    ['LPUSH', 'l', 'a', '1'],
  ]);
});

test.each(Object.keys(SAMPLES))('%s reads the same with a BOM, CRLF, UTF-16, no last line end, or gzip', (format) => {
  const text = SAMPLES[format];
  const utf16 = Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
  const variants = [
    `\ufeff${text}`,
    text.replaceAll('\n', '\r\n'),
    text.trimEnd(),
    `\n${text}\n\n`,
    utf16,
    Buffer.from(utf16).swap16(),
  ];
  for (const variant of [...variants, gzipSync(text), gzipSync(utf16)]) expect(read(variant)).toEqual(read(text));
});

test('any bytes survive MONITOR, wherever the pieces of the file end', () => {
  const word = fc.uint8Array({ maxLength: 300 }).map((bytes) => Buffer.from(bytes).toString('latin1'));
  const property = fc.property(fc.array(fc.tuple(fc.constant('SET'), word, word), { minLength: 1 }), (some) => {
    const commands = Array(200).fill(some).flat();
    expect(JSON.stringify(read(monitorOf(commands)).words) === JSON.stringify(commands)).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 15 });
});

test.each(Object.keys(SAMPLES))('damaged %s is read or refused, and nothing else', (format) => {
  const edit = fc.tuple(
    fc.nat(),
    fc.nat(4),
    fc.constantFrom('', '"', '\\', ',', '\n', '{', '[', '-', '\0', '1e99', 'null', '\xff'),
  );
  const property = fc.property(fc.array(edit, { maxLength: 3 }), (edits) => {
    const text = edits.reduce(
      (from, [at, length, put]) => from.slice(0, at % from.length) + put + from.slice((at % from.length) + length),
      SAMPLES[format],
    );
    try {
      for (const words of read(Buffer.from(text, 'latin1')).words)
        for (const word of words) expect(word).toBeTypeOf('string');
    } catch (error) {
      expect(error).toBeInstanceOf(InputError);
    }
  });
  fc.assert(property, SEEDED);
});

test('a cut-off last line is skipped, and any other bad line is named', () => {
  for (const text of Object.values(SAMPLES)) expect(read(text.slice(0, -4)).skipped).toEqual(['cut off']);
  expect(() => read(`${SAMPLES.monitor}6.0 [0 a:1] "GET" "k\n${SAMPLES.monitor}`)).toThrow(
    /recording:4: the line ends too soon/,
  );
  expect(() => read(`${SAMPLES.twitter}8,k,1,1,1,fetch,0\n`)).toThrow(/:3: unknown operation "fetch"/);
  expect(() => read(`${SAMPLES.json}{"type":"GET","kee":"a"}\n`)).toThrow(/:3: GET has no field "kee"/);
  expect(() => read(gzipSync(`OK\n${'1'.repeat(40e6)}`))).toThrow(/:2: the line is longer than the limit of 32 MiB/);
});

test('nothing that wipes, reconfigures, replicates, authenticates or subscribes becomes a step, however it is dressed', () => {
  const lines = `FLUSHALL|FlushDb ASYNC|SWAPDB 0 1|SHUTDOWN|CONFIG SET dir /|DEBUG RELOAD|REPLICAOF a 1|SLAVEOF a 1|FAILOVER|MIGRATE a 1 k 0 1
    |AUTH x|HELLO 3|ACL SETUSER a|SUBSCRIBE a|MONITOR|SCRIPT FLUSH|SCRIPT KILL|FUNCTION FLUSH|MODULE LOAD a|CLUSTER RESET|CLIENT KILL a
    |MEMORY PURGE|FT.DROPINDEX a DD|COPY a b DB 2|MOVE a 2|SAVE|RESET|__proto__|RENAMED-FLUSH`;
  const commands = [
    ...lines.split('|').map((line) => line.trim().split(' ')),
    ['GET k\r\nFLUSHALL'],
    ['script load', 'x'],
    [''],
  ];
  const { steps, skipped } = read(monitorOf([...commands, ['MULTI'], ...commands, ['EXEC']]));
  expect([steps.length, steps[0].before.length, skipped.length]).toEqual([1, 1, 2 * commands.length]);
});

test('a command that stores or runs a script is no read', () => {
  const lines = [
    'SORT a',
    'SORT a STORE b',
    'GEORADIUS a 1 1 1 km STORE b',
    'EVAL x 0',
    'XREAD STREAMS a 0',
    'XREADGROUP GROUP g c STREAMS a >',
    'GETEX a',
  ];
  const { steps } = read(monitorOf(lines.map((line) => line.split(' '))));
  expect(steps.map(({ command, event }) => onlyReads(command, event.words))).toEqual([
    true,
    false,
    false,
    false,
    true,
    false,
    false,
  ]);
});
