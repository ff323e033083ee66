/** Turns a scenario's command templates into a registry entry. They are parsed once and then write like any other. */
import { InputError } from '../../../input/input-error.js';
import { textToBytes } from '../../../protocol/bytes.js';
import { DIALECTS } from '../../../protocol/dialect.js';
import type { OperationTemplate, TypeTemplate } from '../config.js';
import { type Operation, oneKey, type TypeEntry } from '../contract.js';
import { assertSendable } from '../operations/command.js';
import { inTurn, literal, type Piece, parseArgument } from './placeholders.js';

interface CommandTemplate {
  readonly command: string;
  readonly pieces: Piece[];
}

/** A word is quoted, or runs to the next space. Double quotes take backslash escapes; single quotes take none. */
const WORD = /"((?:[^"\\]|\\.)*)"(?=\s|$)|'([^']*)'(?=\s|$)|(\S+)/gs;
const ANY_REPLY = { weight: 1, reply: 'any', nilMeans: 'unknown' } as const;

/** Throws InputError for a template that cannot be sent. */
export function parseCommandTemplate(text: string): CommandTemplate {
  const [name, ...words] = splitWords(text);
  if (name === undefined) throw new InputError('the command is empty; write one such as "GET {key}"');
  if (!/^[\w.-]+$/.test(name))
    throw new InputError(`a command starts with its name, as "GET {key}" does, not with "${name}"`);
  assertSendable(name);
  return { command: name.toUpperCase(), pieces: words.map(parseArgument) };
}

/** The words of a command that is sent once, as latin1. Throws InputError. */
export function parseSetupCommand(text: string): string[] {
  parseCommandTemplate(text.replaceAll(/[{}]/g, ''));
  return splitWords(text).map(textToBytes);
}

/** A word as a template must have it to stay one word. */
export function quoteWord(word: string): string {
  return /^[^\s"']\S*$/.test(word) ? word : `"${word.replace(/["\\]/g, '\\$&')}"`;
}

function splitWords(text: string): string[] {
  return Array.from(text.matchAll(WORD), ([, doubleQuoted, singleQuoted, bare]) => {
    if (bare !== undefined && /^["']/.test(bare)) throw new InputError(`the quote at ${bare} is not closed`);
    return doubleQuoted?.replace(/\\(.)/gs, '$1') ?? singleQuoted ?? bare;
  });
}

export function commandsOf(operation: OperationTemplate): readonly string[] {
  return typeof operation === 'string' ? [operation] : operation.commands;
}

/**
 * An operation's row is named after its command, with its id added if another of `all` the workload's templates has
 * that command too. One that is more than a command is named by its id.
 */
export function labelOfTemplate(id: string, operation: OperationTemplate, all: readonly TypeTemplate[]): string {
  if (typeof operation !== 'string') return id;
  const nameOf = (text: string): string => /\S*/.exec(text.trim())?.[0].toUpperCase() ?? '';
  const name = nameOf(operation);
  const twins = all
    .flatMap(({ prefix, commands }) => Object.entries(commands).map(([other, text]) => ({ prefix, other, text })))
    .filter(({ text }) => typeof text === 'string' && nameOf(text) === name);
  if (twins.length < 2) return name;
  const owner =
    twins.filter(({ other }) => other === id).length > 1 &&
    twins.find(({ other, text }) => other === id && text === operation);
  return owner ? `${name}:${owner.prefix}:${id}` : `${name}:${id}`;
}

export function templateEntry(name: string, template: TypeTemplate, all = [template]): TypeEntry {
  const ops = Object.entries(template.commands).map(([id, operation]): [string, Operation] => [
    id,
    { ...operationOf(operation), label: labelOfTemplate(id, operation, all) },
  ]);
  return {
    name,
    prefix: template.prefix,
    dialects: DIALECTS,
    create: template.create.length > 0 ? asFurtherCommands(template.create.map(parseCommandTemplate)) : undefined,
    ops: Object.fromEntries(ops),
  };
}

function operationOf(template: OperationTemplate): Operation {
  const [{ command, pieces }, ...further] = commandsOf(template).map(parseCommandTemplate);
  if (typeof template === 'string') {
    return { ...ANY_REPLY, command, args: /^\s*\S+\s+\{key\}\s*$/.test(template) ? oneKey : inTurn(pieces) };
  }
  const { isTransaction, lua } = template;
  const withBody = lua !== undefined && { ...ANY_REPLY, command: 'EVAL', args: inTurn(pieces.with(0, literal(lua))) };
  return {
    ...{ ...ANY_REPLY, command, isTransaction },
    args: inTurn([...pieces, asFurtherCommands(further)]),
    fallback: withBody ? { after: /^NOSCRIPT/, operation: withBody } : undefined,
  };
}

function asFurtherCommands(commands: readonly CommandTemplate[]): Piece {
  return inTurn(
    commands.flatMap(({ command, pieces }): Piece[] => [(send) => send.command(command, 'any'), ...pieces]),
  );
}
