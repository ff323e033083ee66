/** What `--verify` costs, and whether it raises false alarms in long runs. */
import { inTurns, runGenerator, SIMULATOR, simulator } from './generators.js';
import { judge, median, runParts, type Server, startRadish, startRedis, withSpread } from './harness.js';

const ROUNDS = Number(process.env.ROUNDS ?? 5);
const ALL_TYPES = '--types string,list,hash,set,zset --num-clients 20 --pipeline 16';

async function cost(): Promise<void> {
  const server = await startRadish(['--in-memory']);
  const flags = `loadrun --port ${server.port} --num-clients 50 --num-keys 1000 --warmup 3 --duration 6`;
  const memory: number[] = [];
  const [plain, verified] = await inTurns(
    ROUNDS,
    [flags, `${flags} --verify`].map((line) => async () => {
      const { run } = await simulator(line);
      if (line !== flags) memory.push(...run.timeline.map((point) => (point.generatorMemoryBytes ?? 0) / 1e6));
      return run.opsPerSecond;
    }),
  );
  await server.stop();
  const kept = verified.map((rate, round) => rate / plain[round]);
  const figures = `${withSpread(verified, 0)} against ${withSpread(plain, 0)} a second: ${withSpread(kept, 2)}×`;
  judge(`--verify at pipeline 1: ${figures}`, '0.6×', median(kept) >= 0.6);
  judge(`--verify took at most ${Math.max(...memory).toFixed(0)} MB`, 'under 250', Math.max(...memory) < 250);
}

async function quietOn(name: string, server: Server): Promise<void> {
  const workload = `${ALL_TYPES} --num-keys 1000 --num-ops 500k`;
  const { report, run } = await simulator(`loadrun --port ${server.port} --verify ${workload}`);
  await server.stop();
  const [early, last] = [Math.floor(run.timeline.length / 4), -1].map((at) =>
    ((run.timeline.at(at)?.generatorMemoryBytes ?? 0) / 1e6).toFixed(0),
  );
  const found = `${report.verify?.checked} replies checked, ${report.verify?.violations.length} violations, ${run.errors} errors`;
  judge(
    `${name}: ${run.ops} operations, ${found}; generator ${early} MB after a quarter, ${last} MB at the end`,
    'no false alarm',
    report.status === 'passed',
  );
  if (report.status !== 'passed') console.log(report.reasons, report.verify?.violations);
}

/** Resident memory mostly shows how much garbage V8 lets build up, so this looks at what is alive. */
async function memory(): Promise<void> {
  const server = await startRadish(['--in-memory']);
  const node = [process.execPath, '--expose-gc', '--import', `${new URL('./live-heap.mjs', import.meta.url)}`];
  const flags = `loadrun --port ${server.port} --verify ${ALL_TYPES} --num-keys 100 --duration 3m --quiet`;
  const { stdout } = await runGenerator([...node, SIMULATOR, ...flags.split(' ')]);
  await server.stop();
  const sizes = [...stdout.matchAll(/^live heap (\d+)/gm)].map((match) => Number(match[1]) / 1e6);
  const [early, last] = [sizes[5], sizes[sizes.length - 1]];
  const figures = `${early.toFixed(1)} MB after a minute, ${last.toFixed(1)} MB after three`;
  judge(`live heap: ${figures}, ${/^Run +(\S+)/m.exec(stdout)?.[1]} operations`, 'under 10% more', last < 1.1 * early);
}

await runParts({
  cost,
  memory,
  radish: async () => quietOn('bundled server', await startRadish(['--in-memory'])),
  redis: async () => quietOn('Redis', await startRedis()),
});
