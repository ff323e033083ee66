/** What replies mean for an operation and for the pool. */
import { describeShapes, OUTLINED_ELEMENTS, type ScannedReply, Shape } from '../../../protocol/reply.js';
import { NO_KEY } from '../keys/key-pool.js';
import { type Flight, Framing } from './flight.js';

export function checkReply(flight: Flight, reply: ScannedReply): void {
  const index = flight.answered;
  if (flight.framing === Framing.plain) {
    takeReply(flight, index, reply.shape, reply.size, reply.nils, reply.errorText);
    if (reply.nils > 0 && flight.commandAt(index).answersForEachKey) noteMissingKeys(flight, reply);
  } else if (flight.framing === Framing.executed && index === flight.commandCount - 1) checkExec(flight, reply);
  // MULTI, QUEUED and DISCARD all have the shape of MULTI's reply.
  else if (!(reply.shape & flight.commandAt(0).shapes)) fail(flight, index, Shape.status, reply.shape, reply.errorText);
}

/** Admits the key that a successful operation created, and lets go of the keys it held. */
export function settleKeys(flight: Flight): void {
  const { keySpace } = flight;
  if (keySpace === undefined) return;
  if (flight.newKey !== NO_KEY) {
    keySpace.arriving--;
    if (flight.failure === undefined && !flight.missed) keySpace.book.admit(flight.newKey);
  }
  for (let index = 0; index < flight.heldCount; index++) keySpace.book.release(flight.heldAt(index));
}

function checkExec(flight: Flight, reply: ScannedReply): void {
  const queued = flight.commandCount - 2;
  if (reply.shape !== Shape.array) fail(flight, queued + 1, Shape.array, reply.shape, reply.errorText);
  else if (reply.size !== queued) flight.failure ??= 'EXEC: not one reply for each queued command';
  else {
    for (let index = 0; index < Math.min(queued, OUTLINED_ELEMENTS); index++) {
      const nils = reply.nilsThrough[index] - (index > 0 ? reply.nilsThrough[index - 1] : 0);
      takeReply(flight, index + 1, reply.elementShapes[index], reply.elementSizes[index], nils, reply.errorText);
    }
  }
}

function takeReply(
  flight: Flight,
  index: number,
  shape: number,
  size: number,
  nils: number,
  errorText: string | undefined,
): void {
  const command = flight.commandAt(index);
  if (!(shape & command.shapes)) {
    if (shape === Shape.error && command.missingError?.test(errorText ?? '')) flight.missed = true;
    else fail(flight, index, command.shapes, shape, errorText);
    return;
  }
  if (command.answersForEachKey) {
    flight.lookups += size;
    flight.hits += size - nils;
    if (nils > 0) flight.missed = true;
    return;
  }
  const isNil = shape === Shape.nil;
  const isHit = command.isHit(shape, size);
  const isMiss = !isHit && !(isNil && command.nilMeans === 'noMember');
  if (isMiss) flight.missed = true;
  if (command.isLookup) {
    flight.lookups++;
    if (!isMiss) flight.hits++;
  }
  const subject = flight.subjectAt(index);
  const book = flight.keySpace?.book;
  if (subject === NO_KEY || book === undefined) return;
  if (isMiss && command.tellsOfKey) book.noteMissing(subject);
  if (isNil && command.nilMeans === 'noKey') book.noteNil(subject);
  if (isHit) book.noteFound(subject, command.tellsOfKey);
}

/** For a lone command whose elements answer for the flight's keys, one by one. */
function noteMissingKeys(flight: Flight, { size, elementShapes }: ScannedReply): void {
  if (flight.commandCount > 1 || flight.heldCount !== size || flight.hasJoinedKeys) return;
  for (let index = 0; index < Math.min(size, OUTLINED_ELEMENTS); index++) {
    if (elementShapes[index] === Shape.nil) flight.keySpace?.book.noteMissing(flight.heldAt(index));
  }
}

function fail(flight: Flight, index: number, expected: number, actual: number, errorText: string | undefined): void {
  flight.failure ??=
    actual === Shape.error
      ? errorText || 'an empty error reply'
      : `${flight.commandAt(index).name}: expected ${describeShapes(expected)}, got ${describeShapes(actual)}`;
}
