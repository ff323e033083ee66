/** Short histories with a known verdict. A step is `[second, command, answer]`; `LOST` is no answer. */
import { expect, test } from 'vitest';
import { Findings } from '../../../src/sim/verify/findings.js';
import { Ledger } from '../../../src/sim/verify/ledger.js';

const LOST = undefined;

function replay(history) {
  const findings = new Findings(1, () => {});
  const ledger = new Ledger('radish', findings);
  for (const [second, commands, answer] of history) {
    const batch = commands.split('; ').map((command) => ({ command: command.split(' '), answer }));
    ledger.apply(batch, { from: 1000 * second, to: 1000 * second + 1 }, answer === LOST ? 'maybe' : 'ran');
  }
  return { ledger, violations: findings.violations };
}

const set = [0, 'S_SET k a', 'OK'];
const expiring = [0, 'S_SET k a 10', 'OK'];

test.each([
  ['a lost write happened', [set, [1, 'S_APPEND k b', LOST], [2, 'S_GET k', 'ab']], true],
  ['a lost write did not happen', [set, [1, 'S_APPEND k b', LOST], [2, 'S_GET k', 'a']], true],
  ['a lost write happened twice', [set, [1, 'S_APPEND k b', LOST], [2, 'S_GET k', 'abb']], false],
  [
    'a lost write was seen, then gone',
    [set, [1, 'S_APPEND k b', LOST], [2, 'S_LEN k', '2'], [3, 'S_GET k', 'a']],
    false,
  ],
  ['a lost transaction half happened', [set, [1, 'S_APPEND k b; S_APPEND k c', LOST], [2, 'S_GET k', 'ab']], false],
  ['there just after expiry', [expiring, [10.9, 'S_GET k', 'a']], true],
  ['gone just before expiry', [expiring, [9.1, 'S_GET k', null]], true],
  ['there long after expiry', [expiring, [11.1, 'S_GET k', 'a']], false],
  ['gone long before expiry', [expiring, [8.9, 'S_GET k', null]], false],
  ['back after it expired', [expiring, [9.5, 'S_GET k', null], [9.6, 'S_GET k', 'a']], false],
  ['a rename kept the TTL', [expiring, [1, 'RENAME k j', 'OK'], [2, 'TTL j', '8'], [2, 'EXISTS k', '0']], true],
  ['a rename dropped the TTL', [expiring, [1, 'RENAME k j', 'OK'], [2, 'TTL j', '-1']], false],
  [
    'one longest subsequence',
    [
      [0, 'S_SET k abcbdab', 'OK'],
      [0, 'S_SET j bdcaba', 'OK'],
      [1, 'S_LCS k j', 'bdab'],
    ],
    true,
  ],
  [
    'a subsequence too short',
    [
      [0, 'S_SET k abcbdab', 'OK'],
      [0, 'S_SET j bdcaba', 'OK'],
      [1, 'S_LCS k j', 'bda'],
    ],
    false,
  ],
  [
    'a set in another order',
    [
      [0, 'SADD s a b', '2'],
      [1, 'SMEMBERS s', ['b', 'a']],
    ],
    true,
  ],
  [
    'a popped member is still there',
    [
      [0, 'SADD s a b', '2'],
      [1, 'SPOP s', 'a'],
      [2, 'SISMEMBER s a', '1'],
    ],
    false,
  ],
  [
    'fields with swapped values',
    [
      [0, 'HSET h a 1 b 2', '2'],
      [1, 'HGETALL h', ['a', '2', 'b', '1']],
    ],
    false,
  ],
  [
    'a wrong rank',
    [
      [0, 'ZADD z 2 a 1 b', '2'],
      [1, 'ZRANK z a', '0'],
    ],
    false,
  ],
])('%s', (_, history, isAllowed) => {
  expect(replay(history).violations.length).toBe(isAllowed ? 0 : 1);
});

test('keys that are gone are forgotten, so memory stays bounded', () => {
  const churn = Array.from({ length: 5000 }, (_, at) => [
    [at, `S_SET k${at} a 1`, 'OK'],
    [at + 5, `S_GET k${at}`, null],
  ]);
  expect([...replay(churn.flat()).ledger.keys()].length).toBeLessThan(100);
});
