import { textToBytes } from '../../../protocol/bytes.js';
import { isErrorReply, type Reply } from '../../../protocol/reply.js';
import { CLUSTER_SLOTS } from '../../workload/keys/key-names.js';
import { type Address, addressOf, type Endpoint, TargetError } from '../endpoint.js';
import { askOnce } from '../first-contact.js';
import { type Directory, firstOf, listOf, type SlotRange } from './directory.js';

/** One primary has every slot. The Sentinels are asked all at once, and the first to answer is believed. */
export const directory: Directory = {
  isSharded: false,
  read: (seed, _known, withReplicas) =>
    firstOf((seed.target.sentinel?.addresses ?? []).map((address) => readFrom(seed, address, withReplicas))),
};

async function readFrom(
  { target, timeoutMs }: Endpoint,
  address: Address,
  withReplicas: boolean,
): Promise<SlotRange[]> {
  const name = target.sentinel?.name ?? '';
  const sentinel = { ...target, ...address, password: target.password ?? target.urlUser };
  const ask = (question: string): Promise<Reply> =>
    askOnce(sentinel, timeoutMs, 'SENTINEL', question, textToBytes(name));
  const answer = await ask('GET-MASTER-ADDR-BY-NAME');
  if (isErrorReply(answer))
    throw new TargetError(`${addressOf(address)} is not a Sentinel; check the port, or use a redis:// URL`);
  const [host, port] = listOf(answer);
  if (typeof host !== 'string') {
    throw new TargetError(
      `the Sentinel at ${addressOf(address)} watches no primary named "${name}"; SENTINEL MASTERS lists those it does`,
    );
  }
  const replicas = listOf(withReplicas ? await ask('REPLICAS') : null).flatMap((replica) => {
    const fields = listOf(replica);
    const field = (wanted: string): string => String(fields[fields.indexOf(wanted) + 1]);
    return /down|disconnected/.test(field('flags')) ? [] : { host: field('ip'), port: Number(field('port')) };
  });
  return [{ first: 0, last: CLUSTER_SLOTS - 1, primary: { host, port: Number(port) }, replicas }];
}
