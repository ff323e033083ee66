/** The scenario format. Import only the types where start-up time matters. */

import { z } from 'zod';
import { InputError } from '../../../input/input-error.js';
import { checkSettings, describeValue } from '../../../input/mistakes.js';
import { parseDistribution } from '../../settings/distribution.js';
import type { Given, ScenarioSettingName } from '../../settings/index.js';
import { helpOf, ROWS } from '../../settings/index.js';
import type { Setting } from '../../settings/setting.js';
import * as sizes from '../../settings/sizes.js';
import { SETTINGS } from '../../settings/table.js';
import * as values from '../../settings/values.js';
import { TOPIC_KINDS } from '../../workload/groups.js';
import { parseArgument } from '../../workload/templates/placeholders.js';
import { parseCommandTemplate, parseSetupCommand } from '../../workload/templates/template.js';

/** A setting written as a number or as text, and read by the same parser as its flag. */
function scalar<Value>(parse: values.Parser<Value>, description: string) {
  const error = ({ input }: { input?: unknown }): string =>
    input === undefined ? 'is missing' : `expected a single value, not ${describeValue(input)}`;
  return z
    .union([z.number(), z.string()], { error })
    .describe(description)
    .transform((input, context) => {
      try {
        return parse(String(input));
      } catch (cause) {
        if (!(cause instanceof InputError)) throw cause;
        context.addIssue(cause.message);
        return z.NEVER;
      }
    });
}

/** Keeps text as it is, once `check` has accepted it. */
function checkedText(check: values.Parser<unknown>, description: string) {
  return scalar((text) => {
    check(text);
    return text;
  }, description);
}

function parsePrefix(text: string): string {
  if (!/^[\w:.-]+$/.test(text)) throw values.expected('letters, digits and _ : . -', text);
  return text;
}

function parseVersion(text: string): 1 {
  if (text !== '1') throw new InputError(`this release reads scenario version 1, not "${text}"`);
  return 1;
}

const weight = scalar(values.parseWeight, 'Relative to the other weights');
const weights = z.record(z.string(), weight);
const command = checkedText(parseCommandTemplate, 'A command with placeholders such as {key}, {text:8} or {int:1..9}');

/** Takes a mapping of `fields`, or a single value as short for some of them. */
function shortOrFull<Fields>(fields: z.ZodType<Fields>, fromShort: z.ZodType<Fields>) {
  return z.union([z.number(), z.string(), z.record(z.string(), z.unknown())]).transform((input, context) => {
    const checked = checkSettings(typeof input === 'object' ? fields : fromShort, input);
    for (const { path, message } of checked.mistakes) context.addIssue({ code: 'custom', message, path: [...path] });
    return checked.value ?? z.NEVER;
  });
}

const ttlFields = z.strictObject({
  share: scalar(values.parseShare, 'Of keys that get a TTL, such as 50%').optional(),
  seconds: scalar(sizes.parseTtlSeconds, 'A time or a range, such as 600..3600').optional(),
});
const ttl = shortOrFull(ttlFields, scalar(sizes.parseTtl, 'For every key')).meta({
  properties: z.toJSONSchema(ttlFields, { io: 'input' }).properties,
});

const word = checkedText(parseArgument, 'One argument, such as {key} or {int:1..9}');
const operationFields = z
  .strictObject({
    weight,
    command,
    pipeline: z.array(command).min(1, 'needs a command'),
    transaction: z.array(command).min(1, 'needs a command'),
    script: z.string(),
    lua: z.string(),
    keys: z.union([z.array(word), scalar(values.rangeOf(values.countBetween(1, 10_000)), 'Such as 10 or 2..20')], {
      error: 'expected a number of keys, such as 10, or for a script a list such as ["{key}"]',
    }),
    args: z.array(word),
    distribution: scalar(parseDistribution, 'In place of the run\'s, under "order: cycle"'),
  })
  .partial();
const operation = shortOrFull(
  operationFields,
  weight.transform((value) => ({ weight: value })),
);

const type = z
  .strictObject({
    size: scalar(sizes.parseSize, 'Bytes of a string or members of a collection: 32, 5..500, 1kb or 100:9,4kb:1'),
    elementSize: scalar(sizes.parseSize, 'Bytes of one member: 100, or 5..50'),
    integers: scalar(values.parseShare, 'Share of string keys that hold an integer, such as 30%'),
    ttl,
    values: scalar(sizes.parseValueKind, SETTINGS.values.help),
    keyName: scalar(sizes.parseKeyName, SETTINGS.keyName.help),
    keyShare: scalar(values.parseShare, 'Of the number of keys, how many this type has, in a fixed key space'),
    weight: weight.describe("Its share of the operations, against the other types'"),
    ops: z.record(z.string(), operation).describe('Operation ids and weights, or { weight, command } for a template'),
    txOps: weights.describe('Operation ids and their weights inside transactions'),
    prefix: scalar(parsePrefix, 'A template type names its keys <prefix>_<number>'),
    create: z.array(command).describe('The templates that load one key'),
    setup: z
      .array(checkedText(parseSetupCommand, 'A command without placeholders'))
      .describe('Sent once before loading'),
  })
  .partial();

const stage = z.strictObject({
  duration: scalar(values.parseSeconds, 'Such as 30s'),
  rate: scalar((text) => values.endsOf(text, values.parseNumber), 'Operations a second: 1000, or a ramp 1000..20000'),
});

type SettingSchemas = {
  [Name in ScenarioSettingName]-?: z.ZodType<Required<Given>[Name], Written<Required<Given>[Name]>>;
};
type Written<Value> = Value extends boolean
  ? boolean
  : Value extends readonly unknown[]
    ? (number | string)[]
    : number | string;

function settingSchema(setting: Setting): z.ZodType {
  const { parse, help, isRepeatable } = setting;
  if (!parse) return z.boolean().describe(help);
  return isRepeatable ? z.array(scalar(parse, help)) : scalar(parse, helpOf(setting));
}

const settingSchemas = Object.fromEntries(
  ROWS.flatMap(([name, setting]) => (setting.inScenario ? [[name, settingSchema(setting)]] : [])),
) as SettingSchemas;

const workload = z.strictObject({
  extends: scalar(String, 'A built-in scenario or a file to start from, or none'),
  ...settingSchemas,
  stages: z.array(stage).min(1, 'needs at least one stage').describe('Ramps or steps of the rate'),
  mix: z.strictObject({ type: weight, transaction: weight, meta: weight, general: weight }).partial(),
  types: z.record(z.string(), type.nullable()).describe('Registry types to use, and types made of command templates'),
  meta: weights.describe('Weights of the operations on a key of any type'),
  general: weights.describe('Weights of the operations on no key'),
});

const topicKind = scalar(values.oneOf(TOPIC_KINDS), TOPIC_KINDS.join(', '));
const publishFields = z.strictObject({
  to: topicKind,
  count: scalar(values.countBetween(1, 10_000), 'How many channels, lists or streams').optional(),
  maxLength: scalar(values.countBetween(1), 'About how many entries a stream keeps').optional(),
});
const consumeFields = z.strictObject({
  from: scalar(String, 'The group that publishes'),
  fanOut: scalar(values.countBetween(1), 'Subscribers for each channel').optional(),
  pattern: z.boolean().describe('Subscribe to all the channels by a pattern').optional(),
  batch: scalar(values.countBetween(1, 10_000), 'The most entries that one read of a stream takes').optional(),
});

const group = workload
  .omit({ seed: true, warmup: true, forever: true, verify: true, timeout: true, keyPrefix: true })
  .extend({
    startAfter: scalar(values.parseSecondsOrZero, 'How long after the start of the run it starts'),
    publish: publishFields,
    consume: consumeFields,
  })
  .partial();

export const scenarioSchema = workload
  .extend({
    version: scalar(parseVersion, 'Of the scenario format: 1'),
    name: scalar(String, 'Shown in reports'),
    description: scalar(String, 'One line on what it models'),
    groups: z.record(z.string(), group).describe('Kinds of client that run at once, each a scenario of its own'),
  })
  .partial()
  .meta({ title: 'radish-sim scenario' });

/** A scenario as users write it, in YAML or as an object. */
export type ScenarioInput = z.input<typeof scenarioSchema>;
/** A scenario with its values parsed. */
export type Scenario = z.output<typeof scenarioSchema>;
export type GroupScenario = z.output<typeof group>;
export type TypeScenario = z.output<typeof type>;
export type OperationScenario = z.output<typeof operationFields>;
