import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CommandName } from '../../../../src/protocol/command-buffer.js';
import { Stencil } from '../../../../src/sim/engine/shortcuts/stencil.js';
import { PROTOCOLS } from '../../../../src/sim/protocols/index.js';
import { KeyNames } from '../../../../src/sim/workload/keys/key-names.js';

const FRAMINGS = {
  redis: (key) => `*2\r\n$3\r\nGET\r\n$${Buffer.byteLength(key)}\r\n${key}\r\n`,
  text: (key) => `GET ${key}\n`,
};

test.each(Object.keys(FRAMINGS))('a stencil writes a %s command on any key', (dialect) => {
  const numbers = fc.array(fc.oneof(fc.nat(200), fc.nat(), fc.maxSafeNat()), { maxLength: 40 });
  const property = fc.property(fc.string({ unit: 'binary' }), numbers, (prefix, keyNumbers) => {
    const out = PROTOCOLS[dialect].newBuffer();
    const stencil = new Stencil(out, new CommandName('GET'), new KeyNames(prefix, 'str', false));
    for (const number of keyNumbers) stencil.write(number);
    const expected = keyNumbers.map((number) => FRAMINGS[dialect](`${prefix}str_${number}`));
    expect(out.bytes.toString('utf8', 0, out.length)).toBe(expected.join(''));
  });
  fc.assert(property, { seed: 1 });
});
