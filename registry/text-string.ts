import { defineType, oneKey, type Send } from '../src/sim/workload/contract.js';
import { STRING_SETTINGS } from './string.js';

function valueAndTtl(send: Send): void {
  const ttl = send.value().drawTtl();
  if (ttl > 0) send.word('PX').number(1000 * ttl);
}

export const textString = defineType({
  name: 'string',
  prefix: 'str',
  dialects: ['text'],
  settings: STRING_SETTINGS,
  create: (send) => valueAndTtl(send.command('SET', 'status').key()),
  createReplaces: true,
  ops: {
    get: { weight: 20, command: 'GET', reply: 'bulk|nil', args: oneKey },
    set: { weight: 5, command: 'SET', reply: 'status', args: (send) => valueAndTtl(send.keyOrNew()) },
  },
});
