/** How much a key's content looks like what the simulator writes. Scores are bits of evidence for that. */
import type { TypeConfig, WorkloadConfig } from '../workload/config.js';
import type { KeySample, Registry, TypeEntry } from '../workload/contract.js';
import { DEFAULT_TYPE_SETTINGS } from '../workload/defaults.js';
import { rehearsals } from '../workload/rehearsal.js';

/** The simulator never writes such content. */
export const UNLIKE = Number.NEGATIVE_INFINITY;
/** No one key may decide for its neighbours. */
const MAX_SCORE = 30;
const LOWER_A = 97;
const ROUNDS = 20;
const MIN_WORD_LENGTH = 3;
const SHORTEST_USUAL_TEXT = 5;
/** Random letters change case at every other place, and what people write at one in ten. */
const CASE_CHANGE = Math.log2(0.5 / 0.1);
const SAME_CASE = Math.log2(0.5 / 0.9);
const STORED_TYPES = ['string', 'list', 'hash', 'set', 'zset', 'stream'];

/** The forms of the arguments that one type sends, learnt by having it write its commands. */
export class Likeness {
  /** Runs of letters that come again and again, such as "member". Any other is random. */
  private readonly words: Set<string>;
  private readonly forms: string[];
  private readonly storedType: string | undefined;

  constructor(entry: TypeEntry, config: WorkloadConfig, registry: Registry) {
    const { template, values } = config.types[entry.name] ?? {};
    const ops = Object.fromEntries(Object.keys(entry.ops).map((id) => [id, 1]));
    const type: TypeConfig = { ...DEFAULT_TYPE_SETTINGS, integers: 0.5, ops, txOps: {}, template, values };
    const alone = { ...config, types: { [entry.name]: type }, readOnly: false };
    const texts: string[] = [];
    for (const { commands } of rehearsals(alone, registry, ROUNDS))
      texts.push(...commands().flatMap((words) => words.slice(2)));
    const runs = texts.flatMap((text) => text.match(/[a-z]+/gi) ?? []).sort();
    this.words = new Set(runs.filter((run, index) => run.length >= MIN_WORD_LENGTH && run === runs[index + 3]));
    this.forms = [...new Set(texts.map((text) => this.formOf(text)))];
    this.storedType = !template && STORED_TYPES.includes(entry.name) ? entry.name : undefined;
  }

  scoreOf({ type, texts, isCut }: KeySample): number {
    if (this.storedType !== undefined && type !== this.storedType) return UNLIKE;
    // The last word of a cut text may be cut too.
    const scores = texts.map((text) => this.scoreText(isCut ? text.replace(/(?<=[^a-z])[a-z]*$/i, '') : text, isCut));
    return Math.min(
      MAX_SCORE,
      scores.reduce((total, score) => total + score, 0),
    );
  }

  private scoreText(text: string, isCut: boolean): number {
    // Most texts are one run of letters, for which the rest comes to this.
    if (/^[a-z]{5,}$/i.test(text) && !/(.)\1\1/.test(text) && !this.words.has(text) && this.forms.includes('a'))
      return randomnessOf(text);
    // Our integers are spread up to a million, and most of other people's are small.
    if (/^-?\d+$/.test(text)) return text.length > 7 ? -4 : text.length < 4 ? -3 : 1;
    const [, id] = /^\{"id":"([a-z]{16,})"/i.exec(text) ?? [];
    if (id !== undefined) return randomnessOf(id);
    const form = this.formOf(text);
    if (!this.forms.some((known) => known === form || (isCut && known.startsWith(form)))) return UNLIKE;
    if (form === 'binary') return 2;
    if (form === 'a' && withoutPadding(text).length < SHORTEST_USUAL_TEXT) return -4;
    const runs: string[] = text.match(/[a-z]+/gi) ?? [];
    return runs.reduce((total, run) => total + (this.words.has(run) ? 1 : randomnessOf(withoutPadding(run))), 0);
  }

  /** Text with each number as 0 and each run of random letters as a. */
  private formOf(text: string): string {
    if (/[^\s!-~]/.test(text)) return 'binary';
    return text
      .replace(/[a-z]+/gi, (run) => (this.words.has(run) ? run : 'a'))
      .replace(/-?\d+(\.\d+)?/g, '0')
      .replace(/(0,)+/g, '0,');
  }
}

function withoutPadding(letters: string): string {
  return letters.replace(/(.)\1{2,}/g, '$1');
}

function randomnessOf(letters: string): number {
  let score = 0;
  // People start a word with a capital.
  for (let at = letters[0] < 'a' ? 2 : 1; at < letters.length; at++) {
    score += letters.charCodeAt(at) < LOWER_A === letters.charCodeAt(at - 1) < LOWER_A ? SAME_CASE : CASE_CHANGE;
  }
  return score;
}
