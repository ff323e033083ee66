/**
 * Loaded into a server with --import. It notes in $SYNC_LEDGER what each finished sync has made durable: a file's length,
 * or a directory's names. Each such file gets a hard link there, so that a removal or a rename can be taken back.
 */
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join, resolve } from 'node:path';

const vault = process.env.SYNC_LEDGER;
const paths = new Map();

function keep(path) {
  const stats = fs.statSync(path, { throwIfNoEntry: false });
  if (stats?.isFile() && !fs.existsSync(join(vault, `${stats.ino}`))) fs.linkSync(path, join(vault, `${stats.ino}`));
  return stats?.ino;
}

/** A sync covers what was there when it began. */
function stateOf(descriptor) {
  const path = paths.get(descriptor);
  const stats = fs.fstatSync(descriptor);
  if (stats.isFile()) return { inode: keep(path), size: stats.size };
  const names = fs.readdirSync(path).filter((name) => name !== 'lock');
  return { path, names: Object.fromEntries(names.map((name) => [name, keep(join(path, name))])) };
}

const note = (state) => fs.appendFileSync(join(vault, 'ledger'), `${JSON.stringify(state)}\n`);

const { fdatasyncSync } = fs;
fs.fdatasyncSync = (descriptor) => {
  const state = stateOf(descriptor);
  fdatasyncSync(descriptor);
  note(state);
};

const { open } = fs.promises;
fs.promises.open = async (path, ...rest) => {
  const handle = await open(path, ...rest);
  paths.set(handle.fd, resolve(path));
  for (const name of ['sync', 'datasync']) {
    const sync = handle[name].bind(handle);
    handle[name] = async () => {
      const state = stateOf(handle.fd);
      await sync();
      note(state);
    };
  }
  return handle;
};
syncBuiltinESMExports();
