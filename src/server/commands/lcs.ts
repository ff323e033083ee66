import { type Aggregate, aggregate } from '../../protocol/reply-value.js';
import { CommandError, syntaxError } from '../command-error.js';
import type { Keyspace } from '../store/keyspace.js';
import type { CommonRun } from '../strings/lcs.js';
import { commonRuns, lcsOfBytes } from '../strings/lcs.js';
import { keyword, parseInteger } from './arguments.js';

/** LCS, with its options. */
export function longestCommonSubsequence(
  db: Keyspace,
  args: string[],
): string | number | Aggregate<'map', string | number | LcsMatch[]> {
  const [first, second] = [args[1], args[2]].map((key) => db.use(key)?.value ?? '');
  if (typeof first !== 'string' || typeof second !== 'string') {
    throw new CommandError('ERR The specified keys must contain string values');
  }
  const flags = new Set<string>();
  let shortest = 0;
  for (let index = 3; index < args.length; index++) {
    const option = keyword(args[index]);
    if (option === 'MINMATCHLEN' && index + 1 < args.length) shortest = parseInteger(args[++index]);
    else if (['LEN', 'IDX', 'WITHMATCHLEN'].includes(option)) flags.add(option);
    else throw syntaxError();
  }
  if (!flags.has('IDX')) return flags.has('LEN') ? lcsOfBytes(first, second).length : lcsOfBytes(first, second);
  if (flags.has('LEN')) throw new CommandError('ERR If you want both the length and indexes, please just use IDX.');
  const runs = commonRuns(first, second);
  const matches = runs
    .filter(({ length }) => length >= shortest)
    .map((run) => describeRun(run, flags.has('WITHMATCHLEN')));
  return aggregate('map', ['matches', matches, 'len', runs.reduce((sum, { length }) => sum + length, 0)]);
}

type LcsMatch = (number[] | number)[];

function describeRun({ first, second, length }: CommonRun, wantsLength: boolean): LcsMatch {
  const ranges = [first, second].map((start) => [start, start + length - 1]);
  return wantsLength ? [...ranges, length] : ranges;
}
