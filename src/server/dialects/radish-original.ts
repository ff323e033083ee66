import { textToBytes } from '../../protocol/bytes.js';
import { encodeReply } from '../../protocol/reply-encoder.js';
import { failure, OK, type ReplyValue, status } from '../../protocol/reply-value.js';
import { parseRadishInteger } from '../commands/arguments.js';
import type { CommandSpec, CommandSpecs } from '../commands/command.js';
import { listKeys, parseKeyLimit } from '../commands/keys.js';
import { keyExists } from '../commands/radish-lists.js';
import { indexCommands, specsOf } from '../commands/table.js';
import { countCharacters } from '../strings/code-points.js';
import { type Dialect, withReply } from './dialect.js';
import { radish } from './radish.js';

const ARROW = textToBytes(' → ');
const ANSWER_ONE = [
  ...['S_SET', 'S_UPSERT', 'S_INCR', 'S_INCRBY', 'S_APPEND', 'S_RPAD', 'S_LPAD'],
  ...['L_ADD', 'L_PREPEND', 'L_APPEND', 'L_TRIMR', 'L_TRIML', 'L_MOVE', 'SET_ADD'],
];

const specs = specsOf('radish', 'shared');

/** A range that starts below 1 is empty, as is every range that ends at 0. */
function rangeFromOne(spec: CommandSpec): CommandSpec {
  return {
    ...spec,
    run(db, [name, key, start, end], client) {
      const [first] = [start, end].map(parseRadishInteger);
      return spec.run(db, [name, key, start, first < 1 ? '0' : end], client);
    },
  };
}

function trimUnlessZero(spec: CommandSpec): CommandSpec {
  return {
    ...spec,
    run(db, args, client) {
      if (parseRadishInteger(args[2]) !== 0) return spec.run(db, args, client);
      return db.findAs(args[1], 'list') === undefined ? null : OK;
    },
  };
}

const commands: CommandSpecs = {
  ...specs,
  S_SET: {
    ...specs.S_SET,
    run(db, args, client) {
      if (db.find(args[1]) !== undefined) throw keyExists(args[1]);
      return specs.S_SET.run(db, args, client);
    },
  },
  S_LCS: withReply(specs.S_LCS, (reply) => (typeof reply === 'string' ? [reply, `${countCharacters(reply)}`] : reply)),
  S_GETRANGE: rangeFromOne(specs.S_GETRANGE),
  L_RANGE: rangeFromOne(specs.L_RANGE),
  L_TRIMR: trimUnlessZero(specs.L_TRIMR),
  L_TRIML: trimUnlessZero(specs.L_TRIML),
  PERSIST: {
    ...specs.PERSIST,
    run: (db, args, client) => (db.find(args[1]) === undefined ? null : specs.PERSIST.run(db, args, client)),
  },
  KLIST: {
    ...specs.KLIST,
    run: (db, args) => listKeys(db, parseKeyLimit(args), ({ key, type }) => `${key}${ARROW}${type}`),
  },
};
for (const name of ANSWER_ONE) commands[name] = withReply(commands[name], (reply) => (reply === null ? null : 1));

/** `WRONGTYPE text` becomes `ERR WRONGTYPE: text`, inside EXEC's array too. */
function withErrPrefix(reply: ReplyValue): ReplyValue {
  if (Array.isArray(reply)) return reply.map(withErrPrefix);
  if (typeof reply !== 'object' || reply?.kind !== 'failure' || reply.text.startsWith('ERR ')) return reply;
  return failure(`ERR ${reply.text.replace(' ', ': ')}`);
}

/** The wire behaviour of the Julia server, for clients written against it. */
export const radishOriginal: Dialect = {
  ...radish,
  commands: indexCommands(commands),
  greeting: status('Welcome to Radish Server'),
  unknownEndsTransaction: true,
  encode: (reply, version) => encodeReply(withErrPrefix(reply), version),
};
