import { splitArguments } from '../../protocol/inline.js';
import { encodeReply } from '../../protocol/reply-encoder.js';
import { indexCommands, specsOf } from '../commands/table.js';
import type { Dialect } from './dialect.js';

/** Both command sets, and no greeting, so that stock Redis clients connect. */
export const radish: Dialect = {
  commands: indexCommands(specsOf('radish', 'shared', 'redis')),
  acceptsArrays: true,
  splitLine: splitArguments,
  encode: encodeReply,
};
