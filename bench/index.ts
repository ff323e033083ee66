/** `npm run bench -- NAME [PART...]` runs one benchmark on the built programs. Without a name it runs `speed`. */
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const BENCHMARKS: Record<string, string> = {
  speed: './speed.ts',
  accuracy: './accuracy.ts',
  soak: './soak.ts',
  design: './design.ts',
  recordings: './recordings.ts',
  gate: './gate.ts',
  verify: './verify.ts',
  'server-speed': './server/server-speed.ts',
  'server-durability': './server/server-durability.ts',
  'server-differential': './server/server-differential.ts',
};

const [name = 'speed', ...parts] = process.argv.slice(2);
if (!Object.hasOwn(BENCHMARKS, name)) {
  console.error(`There is no benchmark "${name}". There are: ${Object.keys(BENCHMARKS).join(', ')}.`);
  process.exit(2);
}
// With extra certificates named, Node parses its whole trust store before it runs anything. No benchmark uses TLS.
const { NODE_EXTRA_CA_CERTS: _, ...env } = process.env;
const script = fileURLToPath(new URL(BENCHMARKS[name], import.meta.url));
process.exitCode =
  spawnSync(process.execPath, [...process.execArgv, script, ...parts], { stdio: 'inherit', env }).status ?? 1;
