import { textToBytes } from '../../protocol/bytes.js';
import { Bytes, type CommandBuffer } from '../../protocol/command-buffer.js';
import type { ScannedReply } from '../../protocol/reply.js';
import type { Random } from '../workload/chance/random.js';
import type { CompiledWorkload } from '../workload/compile.js';
import { type Share, TYPE } from '../workload/config.js';
import { type Publishing, topicName } from '../workload/groups.js';
import { slotOfName } from '../workload/keys/key-names.js';
import type { Command } from '../workload/operations/command.js';
import { type Flight, NO_SLOT, type OperationSource } from '../workload/operations/flight.js';
import { checkReply } from '../workload/operations/outcome.js';
import { type ValueKind, valueKindOf } from '../workload/values/value-kinds.js';
import { HEADER_BYTES, putHeader, UNNUMBERED } from './message.js';

const COMMANDS = {
  channel: { command: 'PUBLISH', reply: 'integer' },
  list: { command: 'RPUSH', reply: 'integer' },
  stream: { command: 'XADD', reply: 'bulk' },
} as const;

interface Topic {
  /** The arguments before the message. */
  readonly words: readonly Bytes[];
  readonly slot: number;
  sent: number;
}

/** Sends numbered messages to each topic in turn. The clients of a thread share one. */
export class Publisher implements OperationSource {
  /** Measured messages that the target acknowledged. */
  published = 0;
  private readonly out: CommandBuffer;
  private readonly settings: Publishing;
  private readonly random: Random;
  private readonly command: Command;
  private readonly row: number;
  private readonly fill: ValueKind;
  private readonly topics: Topic[];
  private readonly firstSeries: number;
  private turn: number;

  constructor({ config, table, out }: CompiledWorkload, settings: Publishing, share: Share, random: Random) {
    const { kind, count, maxLength } = settings;
    this.out = out;
    this.settings = settings;
    this.random = random;
    this.command = table.compile(COMMANDS[kind]);
    this.row = table.rowOf(this.command.name);
    this.fill = valueKindOf(settings.values);
    this.topics = Array.from({ length: count }, (_, index) => {
      const name = topicName(config.keyPrefix, settings, index);
      const words = kind === 'stream' ? [name, 'MAXLEN', '~', `${maxLength}`, '*', 'message'] : [name];
      const slot = config.cluster ? slotOfName(textToBytes(name)) : NO_SLOT;
      return { words: words.map((word) => new Bytes(word)), slot, sent: 0 };
    });
    this.firstSeries = share.index * count;
    this.turn = share.index % count;
  }

  compose(flight: Flight): boolean {
    const { out, turn, random } = this;
    const topic = this.topics[turn];
    const size = random.within(this.settings.size);
    const dueAt = Number.isNaN(flight.dueAt) ? performance.now() : flight.dueAt;
    this.turn = (turn + 1) % this.topics.length;
    flight.row = this.row;
    flight.category = TYPE;
    flight.slot = topic.slot;
    flight.addCommand(this.command);
    out.beginCommand(this.command.encoded);
    for (let index = 0; index < topic.words.length; index++) out.putArgument(topic.words[index]);
    out.openArgument(size);
    putHeader(out, this.firstSeries + turn, flight.isMeasured ? ++topic.sent : UNNUMBERED, dueAt);
    this.fill(out, size - HEADER_BYTES, random);
    out.closeArgument();
    out.endCommand();
    return true;
  }

  check(flight: Flight, reply: ScannedReply): void {
    checkReply(flight, reply);
  }

  settle(flight: Flight): void {
    if (flight.isMeasured && flight.failure === undefined) this.published++;
  }
}
