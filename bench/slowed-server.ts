import { type Server, startRadish } from './server/harness.js';

/** The bundled server, taking `share` more time over everything, and `growthPerSecond` more each second. */
export function startSlowedRadish(share: number, growthPerSecond = 0): Promise<Server> {
  const { env } = process;
  process.env = {
    ...env,
    NODE_OPTIONS: `--import ${new URL('./slow-down.mjs', import.meta.url)}`,
    SLOWER_BY: `${share}`,
    SLOWER_BY_PER_SECOND: `${growthPerSecond}`,
  };
  // The process is spawned before this call returns.
  const starting = startRadish(['--in-memory']);
  process.env = env;
  return starting;
}
