import { linkSync, mkdirSync, readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

/**
 * A disk that keeps only what was synced. Start the server with `env`, on a `dir` that does not exist yet, and call `cut`
 * after each kill.
 */
export function forgetfulDisk(dir, vault) {
  const ledger = join(vault, 'ledger');
  writeFileSync(ledger, '');

  function cut() {
    const states = readFileSync(ledger, 'utf8')
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
    const [parent, own] = [dirname(dir), dir].map((wanted) => states.findLast(({ path }) => path === wanted));
    rmSync(dir, { recursive: true });
    if (parent?.names[basename(dir)] === undefined) return;
    mkdirSync(dir);
    const files = Object.entries(own?.names ?? {}).map(([name, inode]) => {
      const size = states.findLast((state) => state.inode === inode)?.size ?? 0;
      linkSync(join(vault, `${inode}`), join(dir, name));
      truncateSync(join(dir, name), size);
      return { inode, size };
    });
    for (const name of readdirSync(vault))
      if (!files.some(({ inode }) => name === `${inode}`)) rmSync(join(vault, name));
    writeFileSync(ledger, [parent, own ?? {}, ...files].map((state) => `${JSON.stringify(state)}\n`).join(''));
  }

  return {
    env: { SYNC_LEDGER: vault, NODE_OPTIONS: `--import ${new URL('./sync-ledger.mjs', import.meta.url)}` },
    cut,
  };
}
