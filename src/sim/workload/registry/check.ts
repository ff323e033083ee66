/** Checks a user's registry entries, which no compiler may have seen. */
import { z } from 'zod';
import { describeCause } from '../../../input/input-error.js';
import { checkSettings, mistakesError } from '../../../input/mistakes.js';
import { suggestName } from '../../../input/nearest-name.js';
import { DIALECTS } from '../../../protocol/dialect.js';
import type { TypeEntry } from '../contract.js';
import { assertSendable, shapeMask } from '../operations/command.js';

function acceptedBy(check: (text: string) => unknown) {
  return z.string().superRefine((text, context) => {
    try {
      check(text);
    } catch (error) {
      context.addIssue(describeCause(error));
    }
  });
}

const writer = z.custom((value) => typeof value === 'function', 'expected a function');
const weight = z.number().nonnegative();
const share = z.number().min(0).max(1);
const range = z.strictObject({ min: z.int().positive(), max: z.int().positive() });

const operation = z.strictObject({
  weight,
  command: acceptedBy(assertSendable),
  reply: acceptedBy(shapeMask),
  nilMeans: z.enum(['noKey', 'noMember', 'unknown']).optional(),
  missing: z.number().optional(),
  missingError: z.instanceof(RegExp).optional(),
  label: z.string().optional(),
  effect: z.enum(['grows', 'shrinks', 'resets', 'merges']).optional(),
  args: writer.optional(),
});

const entry = z
  .strictObject({
    name: z.string().min(1),
    prefix: z.string().min(1),
    dialects: z.array(z.enum(DIALECTS)).min(1),
    settings: z
      .strictObject({
        size: range,
        elementSize: range,
        integers: share,
        ttl: z.strictObject({ share, seconds: range }),
      })
      .partial()
      .optional(),
    create: writer.optional(),
    createReplaces: z.boolean().optional(),
    ops: z.record(z.string(), operation),
    txOps: z.record(z.string(), weight).optional(),
    whenOvergrown: z.string().optional(),
  })
  .superRefine(({ ops, txOps = {}, whenOvergrown }, context) => {
    const ids = Object.keys(ops);
    for (const id of [...Object.keys(txOps), ...(whenOvergrown === undefined ? [] : [whenOvergrown])]) {
      if (!ids.includes(id)) context.addIssue(`"${id}" is not one of its ops${suggestName(id, ids)}`);
    }
  });

/** Throws one InputError that lists every mistake. */
export function checkEntries(candidates: readonly unknown[], origin: string): TypeEntry[] {
  const mistakes = candidates.flatMap((candidate, index) => {
    const name = (candidate as Partial<TypeEntry> | null)?.name ?? `entry ${index + 1}`;
    return checkSettings(entry, candidate).mistakes.map(({ path, message }) => ({ path: [name, ...path], message }));
  });
  if (mistakes.length > 0) throw mistakesError({ data: candidates, locate: () => origin }, mistakes);
  return candidates as TypeEntry[];
}
