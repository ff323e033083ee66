/** The scenario format. Import only the types where start-up time matters. */

import { z } from 'zod';
import { InputError } from '../../../input/input-error.js';
import { checkSettings, describeValue } from '../../../input/mistakes.js';
import type { Given, ScenarioSettingName } from '../../settings/index.js';
import { helpOf, ROWS } from '../../settings/index.js';
import type { Setting } from '../../settings/setting.js';
import * as values from '../../settings/values.js';
import { parseCommandTemplate, parseSetupCommand } from '../../workload/templates/template.js';

const MAX_VALUE_BYTES = 512 * 1024 * 1024;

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

function parseTtl(text: string): number {
  const seconds = values.parseSeconds(text);
  if (!Number.isInteger(seconds) || seconds > 2 ** 31) throw values.expected('whole seconds', text);
  return seconds;
}

function parseVersion(text: string): 1 {
  if (text !== '1') throw new InputError(`this release reads scenario version 1, not "${text}"`);
  return 1;
}

const weight = scalar(values.parseWeight, 'Relative to the other weights');
const weights = z.record(z.string(), weight);
const sizeRange = values.rangeOf(values.countBetween(1, MAX_VALUE_BYTES));
const command = checkedText(parseCommandTemplate, 'A command with placeholders such as {key}, {text:8} or {int:1..9}');

const ttl = z.strictObject({
  share: scalar(values.parseShare, 'Of keys that get a TTL, such as 50%').optional(),
  seconds: scalar(values.rangeOf(parseTtl), 'A time or a range, such as 600..3600').optional(),
});

/** `get: 10` is short for `get: { weight: 10 }`. */
const operationFields = z.strictObject({ weight: weight.optional(), command: command.optional() });
const operation = z.union([z.number(), z.string(), z.record(z.string(), z.unknown())]).transform((input, context) => {
  const isShort = typeof input !== 'object';
  const checked = checkSettings(operationFields, isShort ? { weight: input } : input);
  for (const { path, message } of checked.mistakes)
    context.addIssue({ code: 'custom', message, path: isShort ? [] : [...path] });
  return checked.value ?? z.NEVER;
});

const type = z
  .strictObject({
    size: scalar(sizeRange, 'Characters of a string or members of a collection: 32, or 5..500'),
    elementSize: scalar(sizeRange, 'Characters of one member: 100, or 5..50'),
    integers: scalar(values.parseShare, 'Share of string keys that hold an integer, such as 30%'),
    ttl,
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

export const scenarioSchema = z
  .strictObject({
    version: scalar(parseVersion, 'Of the scenario format: 1'),
    name: scalar(String, 'Shown in reports'),
    description: scalar(String, 'One line on what it models'),
    ...settingSchemas,
    stages: z.array(stage).min(1, 'needs at least one stage').describe('Ramps or steps of the rate'),
    mix: z.strictObject({ type: weight, transaction: weight, meta: weight, general: weight }).partial(),
    types: z.record(z.string(), type.nullable()).describe('Registry types to use, and types made of command templates'),
    meta: weights.describe('Weights of the operations on a key of any type'),
    general: weights.describe('Weights of the operations on no key'),
  })
  .partial()
  .meta({ title: 'radish-sim scenario' });

/** A scenario as users write it, in YAML or as an object. */
export type ScenarioInput = z.input<typeof scenarioSchema>;
/** A scenario with its values parsed. */
export type Scenario = z.output<typeof scenarioSchema>;
export type TypeScenario = z.output<typeof type>;
