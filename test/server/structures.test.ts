import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { bytesToText, textToBytes } from '../../src/protocol/bytes.js';
import { Cells } from '../../src/server/store/cells.js';
import { NEVER } from '../../src/server/store/entry.js';
import { Keyspace } from '../../src/server/store/keyspace.js';
import { ScoreTree } from '../../src/server/store/score-tree.js';
import { countCharacters } from '../../src/server/strings/code-points.js';
import { matchesGlob } from '../../src/server/strings/glob.js';
import { lcsOfCharacters } from '../../src/server/strings/lcs.js';
import { seededRandom } from './support/random-commands.js';

fc.configureGlobal({ seed: 1, numRuns: 200 });

/** A keyspace of strings beside a Map that models it, and a random change to both. */
function modelledKeyspace(seed, keyCount) {
  const random = seededRandom(seed);
  const db = new Keyspace(2 ** 30);
  db.now = 0;
  const model = new Map();
  const anyKey = () => `k${Math.floor(random() * keyCount)}`;
  function change(deleteShare = 0.3) {
    const [key, other] = [anyKey(), anyKey()];
    const entry = db.find(key);
    expect(entry?.value).toBe(model.get(key)?.expiresAt > db.now ? model.get(key).value : undefined);
    const old = model.get(key);
    model.delete(key);
    if (random() < deleteShare) return entry && db.remove(entry);
    if (entry !== undefined && random() < 0.2) {
      model.set(other, old);
      return db.rename(entry, other);
    }
    model.set(key, {
      value: `${random()}`.padEnd(random() < 0.3 ? 270 * random() : 0, '\xff'),
      expiresAt: random() < 0.5 ? NEVER : db.now + 1 + random() * 1000,
    });
    return db.setString(key, model.get(key).value, model.get(key).expiresAt);
  }
  return { db, model, change };
}

test('the keyspace agrees with a Map while it grows, shrinks and expires, and gives all its memory back', () => {
  const { db, model, change } = modelledKeyspace(1, 3000);
  for (const deleteShare of [0.1, 0.99, 0.3]) {
    for (let step = 0; step < 12_000; step++) {
      change(deleteShare);
      if (step % 200 !== 0) continue;
      db.now += 20;
      expect(db.count().keys).toBe([...model.values()].filter(({ expiresAt }) => expiresAt > db.now).length);
    }
  }
  for (const key of model.keys()) if (db.find(key)) db.remove(db.find(key));
  expect([db.count().keys, db.usedBytes]).toEqual([0, 0]);
});

test('cells that are given back are used again, and an empty page is let go', () => {
  const cells = new Cells();
  function take() {
    const page = cells.pageWithRoom(64);
    return [page, page.take()];
  }
  const first = Array.from({ length: 2048 }, take);
  const pages = [...new Set(first.map(([page]) => page))];
  const isFreed = ([page], index) => page === pages[0] || index % 2 === 0;
  for (const cell of first.filter(isFreed)) cells.giveBack(...cell);
  const held = [...first.filter((cell, index) => !isFreed(cell, index)), ...Array.from({ length: 768 }, take)];
  expect(held.filter(([page]) => pages.indexOf(page) < 1)).toEqual([]);
  expect(new Set(held.map(([page, offset]) => `${pages.indexOf(page)} ${offset}`)).size).toBe(1536);
});

test('appending copies a bounded amount for each suffix, however long the string', () => {
  const from = vi.spyOn(Buffer, 'from');
  onTestFinished(() => from.mockRestore());
  const db = new Keyspace(2 ** 30);
  db.setString('k', '', NEVER);
  for (let count = 0; count < 20_000; count++) db.append(db.find('k'), 'x'.repeat(100));
  const copied = from.mock.calls.reduce((bytes, [text]) => bytes + text.length, 0);
  expect([db.find('k').value.length, copied / 20_000]).toEqual([2_000_000, expect.closeTo(250, -2.7)]);
});

test('a scan meets every key that stays, whatever else changes, within its count of steps', () => {
  const { db, change } = modelledKeyspace(2, 1000);
  for (let index = 0; index < 500; index++) {
    db.setString(`stays${index}`, '', NEVER);
    for (let step = 0; step < 3; step++) change(0);
  }
  const seen = new Set();
  for (let cursor = NEVER; cursor !== 0; ) {
    let visits = 0;
    cursor = db.scan(cursor, 5, ({ key }) => ++visits > 0 && seen.add(key).size > 0);
    expect(visits).toBeLessThanOrEqual(5);
    for (let step = 0; step < 10; step++) change(0.7);
  }
  expect([...seen].filter((key) => key.startsWith('stays'))).toHaveLength(500);
});

test.each([false, true])('a frozen view is one moment, whatever changes meanwhile (cleared: %s)', (isCleared) => {
  const { db, model, change } = modelledKeyspace(3, 500);
  for (let step = 0; step < 2000; step++) change();
  const expected = [...model].map(([key, { value, expiresAt }]) => `${key} ${value} ${expiresAt}`);
  const view = db.freeze();
  const frozen = [];
  for (let entry = view.next(); entry !== undefined; entry = view.next()) {
    frozen.push(`${entry.key} ${entry.items[0]} ${entry.expiresAt}`);
    change();
    if (!isCleared || frozen.length !== 100) continue;
    db.clear();
    model.clear();
  }
  expect(frozen.sort()).toEqual(expected.sort());
});

test('the score tree agrees with a sorted array', () => {
  const step = fc.tuple(fc.constantFrom(...'abcdefghijklmnop'), fc.option(fc.integer({ min: -3, max: 3 })));
  fc.assert(
    fc.property(fc.array(step, { size: 'medium' }), fc.nat(8), fc.nat(16), (steps, start, end) => {
      const tree = new ScoreTree();
      const scores = new Map();
      for (const [member, score] of steps) {
        if (scores.has(member)) tree.delete(member, scores.get(member));
        scores.delete(member);
        if (score !== null) tree.insert(member, scores.set(member, score).get(member));
      }
      const order = [...scores].sort(([a, x], [b, y]) => x - y || a.localeCompare(b));
      expect(tree.slice(start, end).map(({ member, score }) => [member, score])).toEqual(order.slice(start, end));
      expect(order.map(([member, score]) => tree.rank(member, score))).toEqual(order.map((_, rank) => rank));
    }),
  );
});

test('the score tree stays shallow when members arrive in order', () => {
  const tree = new ScoreTree();
  for (let score = 0; score < 100_000; score++) tree.insert('m', score);
  let comparisons = 0;
  expect(tree.countWhile(({ score }) => ++comparisons > 0 && score < 99_990)).toBe(99_990);
  expect(comparisons).toBeLessThan(100);
});

function plainLcsLength(first, second) {
  let row = new Array(second.length + 1).fill(0);
  for (const character of first) {
    const next = [0];
    for (const [j, other] of second.entries())
      next.push(character === other ? row[j] + 1 : Math.max(row[j + 1], next[j]));
    row = next;
  }
  return row.at(-1);
}

test.each(['abc', 'aéè日本😀😁'])(
  'the LCS of texts made of %s is common and as long as the plain table says',
  (letters) => {
    const text = fc.array(fc.constantFrom(...letters), { maxLength: 150, size: 'max' });
    fc.assert(
      fc.property(text, text, (first, second) => {
        const common = [...bytesToText(lcsOfCharacters(textToBytes(first.join('')), textToBytes(second.join(''))))];
        expect(common).toHaveLength(plainLcsLength(first, second));
        for (const whole of [first, second]) expect(plainLcsLength(common, whole)).toBe(common.length);
      }),
    );
  },
);

test('characters are code points, and a stray byte counts as one', () => {
  fc.assert(
    fc.property(fc.string({ unit: 'binary' }), (text) => countCharacters(textToBytes(text)) === [...text].length),
  );
  expect(countCharacters('a\x80\xff\xe6\x97')).toBe(5);
});

test('glob patterns agree with regular expressions', () => {
  const parts = { '*': '.*', '?': '.', a: 'a', b: 'b', '[ab]': '[ab]', '[^a]': '[^a]', '[b-c]': '[b-c]', '\\*': '\\*' };
  const pattern = fc.array(fc.constantFrom(...Object.keys(parts)), { maxLength: 5 });
  fc.assert(
    fc.property(pattern, fc.string({ unit: fc.constantFrom(...'abc*'), maxLength: 6 }), (glob, text) => {
      expect(matchesGlob(glob.join(''), text)).toBe(
        new RegExp(`^${glob.map((part) => parts[part]).join('')}$`).test(text),
      );
    }),
    { numRuns: 5000 },
  );
});
