import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { readTextFile } from '../../input/text-file.js';
import { textToBytes } from '../../protocol/bytes.js';
import { Activity } from '../activity/activity.js';
import type { ServerState } from '../commands/command.js';
import { radishOriginal } from '../dialects/radish-original.js';
import { MIB } from '../limits.js';
import type { JuliaLayout } from '../options.js';
import { isFailure, Session } from '../session.js';
import { NEVER } from '../store/entry.js';
import type { Keyspace } from '../store/keyspace.js';
import { assertHeapHolds, HeapTooSmallError } from './heap-guard.js';

const MAX_FILE_BYTES = 500 * MIB;
const EXAMPLES_SHOWN = 5;

/** Calls `visit` for each line that is not blank. What it throws gets the file and line. */
function forEachLine(path: string, visit: (line: string, place: string) => void): void {
  for (const [index, line] of readTextFile(path, MAX_FILE_BYTES).split('\n').entries()) {
    const place = `${path}:${index + 1}`;
    try {
      if (line.trim() !== '') visit(line, place);
    } catch (error) {
      if (error instanceof HeapTooSmallError) throw error;
      throw new Error(`cannot import ${place}: ${(error as Error).message}. Nothing was changed`);
    }
  }
}

function importKey(db: Keyspace, line: string): void {
  // A counter may stand there as a JSON number, with more digits than a double has.
  const {
    key,
    datatype,
    value,
    ttl = null,
  } = JSON.parse(line.replace(/([{,]\s*"value"\s*:\s*)(-?\d+)(?=\s*[,}])/, '$1"$2"')) ?? {};
  if (typeof key !== 'string') throw new Error('"key" is not a string');
  if (ttl !== null && typeof ttl !== 'number') throw new Error('"ttl" is neither a number nor null');
  assertHeapHolds(db.usedBytes);
  const name = textToBytes(key);
  const expiresAt = ttl === null ? NEVER : db.now + Math.round(ttl * 1000);
  if (datatype === 'string' && typeof value === 'string') db.setString(name, textToBytes(value), expiresAt);
  else if (datatype === 'list' && Array.isArray(value) && value.every((item) => typeof item === 'string')) {
    if (value.length === 0) return;
    const entry = db.create(name, 'list');
    db.push(entry, 'tail', value.map(textToBytes));
    db.setExpiry(entry, expiresAt);
  } else throw new Error(`a key of datatype ${JSON.stringify(datatype)} is neither a string nor a list of strings`);
}

/** The Julia server logs a command before it runs it, so its log also holds commands that failed. They fail again. */
function replayCommands(server: ServerState, path: string): void {
  const session = new Session({ ...server, password: undefined, activity: new Activity() }, radishOriginal, () => {});
  const refused: string[] = [];
  forEachLine(path, (line, place) => {
    const reply = session.execute(line.trim().split(/ +/).map(textToBytes));
    if (!isFailure(reply)) return;
    if (reply.text.startsWith('OOM')) throw new Error(reply.text);
    refused.push(`${place}: ${reply.text}`);
  });
  if (refused.length === 0) return;
  const examples = refused.slice(0, EXAMPLES_SHOWN).join('\n  ');
  server.warn(`warning: ${refused.length} of the commands in ${path} were refused and changed nothing:\n  ${examples}`);
}

/** Loads what a Julia server left in `dir`, and only reads it. False if there is nothing. */
export function importJuliaDirectory(server: ServerState, dir: string, layout: JuliaLayout = {}): boolean {
  const shardsDir = join(dir, layout.snapshotsSubdir ?? 'snapshots');
  const logPath = join(dir, layout.aofSubdir ?? 'aof', layout.aofFilename ?? 'radish.aof');
  const shards = existsSync(shardsDir) ? readdirSync(shardsDir).filter((name) => /^shard_\d+\.rdb$/.test(name)) : [];
  if (shards.length === 0 && !existsSync(logPath)) return false;
  for (const name of shards.sort()) forEachLine(join(shardsDir, name), (line) => importKey(server.db, line));
  if (existsSync(logPath)) replayCommands(server, logPath);
  server.warn(
    `imported ${server.db.count().keys} keys from the Julia server's files in ${dir}, which stay as they are`,
  );
  return true;
}
