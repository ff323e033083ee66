/** A proxy plants one kind of fault, rarely, between the simulator and a sound server. */
import { expect, test } from 'vitest';
import { OK } from '../../support/command-server.js';
import { launchServer } from '../../support/processes.js';
import { proxyTo, sim, simJson } from '../../support/simulator.js';

const QUEUED = { status: 'QUEUED' };

/** True for every `period`th call once the run has begun, which its first S_GET shows. */
function rarely(period) {
  let calls = 0;
  let isRunning = false;
  return ([name], applies) => {
    isRunning ||= name === 'S_GET';
    return isRunning && applies && ++calls % period === 0;
  };
}

/** Holds transactions back, so that `finish(commands, isExec, forward)` decides what the server gets of each. */
function withTransactions(plain, finish = runAsAsked) {
  return async (words, forward, connection) => {
    if (words[0] === 'MULTI') connection.queued = [];
    else if (!connection.queued) return plain(words, forward, connection);
    else if (words[0] !== 'EXEC' && words[0] !== 'DISCARD') connection.queued.push(words);
    else {
      const { queued } = connection;
      connection.queued = undefined;
      return finish(queued, words[0] === 'EXEC', forward);
    }
    return words[0] === 'MULTI' ? OK : QUEUED;
  };
}

async function runAsAsked(commands, isExec, forward) {
  return isExec ? (await Promise.all([['MULTI'], ...commands, ['EXEC']].map(forward))).at(-1) : OK;
}

const pass = (words, forward) => forward(words);

/** Each gives a proxy's `intercept`, and what the first violation should say. */
const FAULTS = {
  'an acknowledged write dropped'() {
    const strikes = rarely(100);
    const drop = (words, forward) => (strikes(words, words[0] === 'L_PREPEND') ? OK : forward(words));
    return [withTransactions(drop), /does not follow|key is gone/];
  },
  'a write applied twice'() {
    const strikes = rarely(100);
    const repeat = async (words, forward) => {
      const reply = await forward(words);
      if (strikes(words, words[0] === 'S_APPEND')) await forward(words);
      return reply;
    };
    return [withTransactions(repeat), /does not follow/];
  },
  'a stale read'() {
    const strikes = rarely(100);
    const earlier = new Map();
    const remember = async (words, forward) => {
      const reply = await forward(words);
      if (words[0] !== 'S_GET' || !words[1].startsWith('str')) return reply;
      const stale = earlier.get(words[1]) ?? reply;
      earlier.set(words[1], reply);
      return strikes(words, stale !== reply) ? stale : reply;
    };
    return [withTransactions(remember), /does not follow/];
  },
  'a flipped byte in a value'() {
    const strikes = rarely(100);
    const flip = async (words, forward) => {
      const reply = await forward(words);
      if (!strikes(words, words[0] === 'S_GET' && reply?.length > 200)) return reply;
      return reply.slice(0, 190) + String.fromCharCode(reply.charCodeAt(190) ^ 32) + reply.slice(191);
    };
    return [withTransactions(flip), /does not follow/];
  },
  'two replies swapped'() {
    const strikes = rarely(100);
    let waiting;
    const swap = async (words, forward) => {
      const reply = await forward(words);
      const isRead = words[0] === 'S_GET' && words[1].startsWith('str');
      if (isRead && waiting) {
        const [other, resolve] = waiting;
        waiting = undefined;
        resolve(reply);
        return other;
      }
      if (!strikes(words, isRead)) return reply;
      return new Promise((resolve) => {
        waiting = [reply, resolve];
      });
    };
    return [withTransactions(swap), /does not follow/];
  },
  "a transaction interleaved with another client's"() {
    let transactions = 0;
    const split = async (commands, isExec, forward) => {
      if (!isExec || ++transactions % 10 !== 0) return runAsAsked(commands, isExec, forward);
      const replies = [];
      for (const command of commands) replies.push(await forward(command));
      return replies;
    };
    return [withTransactions(pass, split), /a transaction was split/];
  },
  'a discarded transaction applied'() {
    let discards = 0;
    const apply = async (commands, isExec, forward) => {
      const reply = await runAsAsked(commands, isExec || ++discards % 50 === 0, forward);
      return isExec ? reply : OK;
    };
    return [withTransactions(pass, apply), /does not follow|applied though discarded/];
  },
  'a key that outlives its TTL'() {
    const strikes = rarely(10);
    const prolong = (words, forward) =>
      forward(strikes(words, words[0] === 'S_SET' && words[3] === '3') ? words.slice(0, 3) : words);
    return [withTransactions(prolong), /outlived its TTL/];
  },
  'a key that dies early'() {
    const strikes = rarely(10);
    const shorten = (words, forward) =>
      forward(strikes(words, words[0] === 'S_SET' && words[3] === '3') ? words.with(3, '1') : words);
    return [withTransactions(shorten), /gone \d\.\d s before its TTL ends/];
  },
  'an increment of the shared counter dropped'() {
    const strikes = rarely(50);
    const drop = (words, forward) =>
      strikes(words, words[1]?.startsWith('vcounter')) ? forward(['S_GINCRBY', words[1], '0']) : forward(words);
    return [withTransactions(drop), /counter has lost acknowledged increments/];
  },
  'a queued item lost'() {
    const strikes = rarely(30);
    const lose = (words, forward) =>
      strikes(words, words[0] === 'L_APPEND' && words[1].startsWith('vqueue')) ? OK : forward(words);
    return [withTransactions(lose), /never came out/];
  },
  'a queued item delivered twice'() {
    const strikes = rarely(30);
    const peek = async (words, forward) => {
      if (!strikes(words, words[0] === 'L_DEQUEUE' && words[1].startsWith('vqueue'))) return forward(words);
      return (await forward(['L_RANGE', words[1], '1', '1']))?.[0] ?? null;
    };
    return [withTransactions(peek), /came out of a shared queue twice/];
  },
};

async function flagsThrough(intercept) {
  const proxy = await proxyTo((await launchServer()).port, intercept);
  return `loadrun --port ${proxy.port} --verify --num-keys 40 --seed 11`;
}

test.each(Object.entries(FAULTS))('catches %s', async (_, plant) => {
  const [intercept, message] = plant();
  const { code, report } = await simJson(await flagsThrough(intercept), '--duration 60');
  const [violation] = report.verify.violations;
  expect([code, report.status, report.run.errors]).toEqual([1, 'failed', 0]);
  expect(report.run.seconds).toBeLessThan(50);
  expect(violation).toMatchObject({
    message: expect.stringMatching(message),
    key: expect.stringMatching(/_\d+/),
    seed: 11,
  });
  expect(violation.expected).not.toBe(violation.actual);
  expect(violation.history.length).toBeGreaterThan(0);
});

test('the proxy itself raises no alarm, past the end of the short TTLs', async () => {
  const { code, report } = await simJson(await flagsThrough(withTransactions(pass)), '--duration 5');
  expect([code, report.verify.violations]).toEqual([0, []]);
});

test('damage that no operation reads is found in the final contents, and the summary explains it', async () => {
  const damage = (words, forward) =>
    forward(words[0] === 'L_ADD' && words[1] === 'list_37' ? words.with(2, 'damaged') : words);
  const { code, stdout } = await sim(await flagsThrough(damage), '--num-ops 1 --quiet');
  expect(code).toBe(1);
  expect(stdout).toMatch(
    /Violation: .*Key +list_37\n.*Command +L_RANGE list_37.*Expected .*Actual +\["damaged".*Before it .*Seed +11/s,
  );
});

test.each([
  ['WRONGTYPE not a list', 1, 'failed'],
  ['LOADING not yet', 3, 'aborted'],
])('final reads answered with %s do not pass', async (error, exitCode, status) => {
  const refuse = (words, forward) => (words[3] === '1000000000' ? { error } : forward(words));
  const { code, report } = await simJson(await flagsThrough(refuse), '--num-ops 1');
  expect([code, report.status]).toEqual([exitCode, status]);
});
