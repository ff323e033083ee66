/** What replies mean for an operation and for the pool. */
import { describeShapes, OUTLINED_ELEMENTS, type ScannedReply, Shape } from '../protocol/reply.js';
import { type Flight, Framing } from './flight.js';
import { NO_KEY } from './key-pool.js';

export function checkReply(flight: Flight, reply: ScannedReply): void {
  const index = flight.answered;
  if (flight.framing === Framing.plain) judge(flight, index, reply.shape, reply.size, reply.errorText);
  else if (flight.framing === Framing.executed && index === flight.commandCount - 1) checkExec(flight, reply);
  // MULTI, QUEUED and DISCARD all have the shape of MULTI's reply.
  else if (!(reply.shape & flight.commandAt(0).shapes)) fail(flight, index, Shape.status, reply.shape, reply.errorText);
}

/** Admits the key that a successful operation created, and lets go of the keys it held. */
export function settleKeys(flight: Flight): void {
  const { population } = flight;
  if (population === undefined) return;
  if (flight.newKey !== NO_KEY) {
    population.arriving--;
    if (flight.failure === undefined && !flight.missed) population.pool.admit(flight.newKey);
  }
  for (let index = 0; index < flight.heldCount; index++) population.pool.release(flight.heldAt(index));
}

function checkExec(flight: Flight, reply: ScannedReply): void {
  const queued = flight.commandCount - 2;
  if (reply.shape !== Shape.array) fail(flight, queued + 1, Shape.array, reply.shape, reply.errorText);
  else if (reply.size !== queued) flight.failure ??= 'EXEC: not one reply for each queued command';
  else {
    for (let index = 0; index < Math.min(queued, OUTLINED_ELEMENTS); index++) {
      judge(flight, index + 1, reply.elementShapes[index], reply.elementSizes[index], reply.errorText);
    }
  }
}

function judge(flight: Flight, index: number, shape: number, size: number, errorText: string | undefined): void {
  const command = flight.commandAt(index);
  const subject = flight.subjectAt(index);
  if (!(shape & command.shapes)) {
    if (shape === Shape.error && command.missingError?.test(errorText ?? '')) flight.missed = true;
    else fail(flight, index, command.shapes, shape, errorText);
  } else if (shape === Shape.nil) {
    if (command.nilMeans !== 'noMember') flight.missed = true;
    if (command.nilMeans === 'noKey' && subject !== NO_KEY) flight.population?.pool.noteNil(subject);
  } else if (size === command.missing) flight.missed = true;
  else if (subject !== NO_KEY) flight.population?.pool.noteFound(subject);
}

function fail(flight: Flight, index: number, expected: number, actual: number, errorText: string | undefined): void {
  flight.failure ??=
    actual === Shape.error
      ? errorText || 'an empty error reply'
      : `${flight.commandAt(index).name}: expected ${describeShapes(expected)}, got ${describeShapes(actual)}`;
}
