import { failure, OK, status } from '../../protocol/reply-value.js';
import { noSuchKey } from '../command-error.js';
import { expireLikeRedis } from '../commands/keys.js';
import { indexCommands, specsOf } from '../commands/table.js';
import { type Dialect, withReply } from './dialect.js';
import { radish } from './radish.js';

const specs = specsOf('shared', 'redis');

/** None of Radish's own type commands, and Redis's replies where the two differ. */
export const redis: Dialect = {
  ...radish,
  commands: indexCommands({
    ...specs,
    DEL: withReply(specs.DEL, (reply) => reply ?? 0),
    TTL: withReply(specs.TTL, (reply) => reply ?? -2),
    TYPE: withReply(specs.TYPE, (reply) => reply ?? status('none')),
    RENAME: withReply(specs.RENAME, (reply) => reply ?? failure(noSuchKey().message)),
    EXPIRE: { ...specs.EXPIRE, run: (db, args) => expireLikeRedis(db, args, 1000) },
    QUIT: withReply(specs.QUIT, () => OK),
    EXIT: withReply(specs.EXIT, () => OK),
  }),
};
