import { defineType, type Send } from '../src/sim/workload/contract.js';
import { anyMember, eachMember } from './members.js';

/** Longitude and latitude within a square of about 100 km, so that a search finds some of a key's places. */
const position = (send: Send): Send => send.decimal(12, 13).decimal(41, 42);
const place = (send: Send, number: number): Send => position(send).numbered('member', number);

function nearby(send: Send): void {
  position(send.key().word('FROMLONLAT'));
  send.word('BYRADIUS').int(5, 30).word('km').word('ASC').word('COUNT').number(10);
}

export const geo = defineType({
  name: 'geo',
  prefix: 'geo',
  dialects: ['redis'],
  create: (send) => eachMember(send.command('GEOADD', 'integer').key(), place),
  ops: {
    search: { weight: 30, command: 'GEOSEARCH', reply: 'array', args: nearby },
    pos: { weight: 25, command: 'GEOPOS', reply: 'array', args: (send) => anyMember(send.key()) },
    dist: {
      weight: 15,
      command: 'GEODIST',
      reply: 'bulk|nil',
      nilMeans: 'noMember',
      args: (send) => anyMember(anyMember(send.key())),
    },
    add: { weight: 16, command: 'GEOADD', reply: 'integer', args: (send) => anyMember(position(send.keyOrNew())) },
    rem: { weight: 14, command: 'ZREM', reply: 'integer', args: (send) => anyMember(send.key()) },
  },
  txOps: { pos: 40, dist: 20, add: 20, rem: 20 },
});
