/** What `--verify` costs, and whether it raises false alarms in long runs. */
import { inTurns, simulator } from './generators.js';
import { judge, median, runParts, type Server, startRadish, startRedis, withSpread } from './harness.js';

const ROUNDS = 5;

async function cost(): Promise<void> {
  const server = await startRadish(['--in-memory']);
  const flags = `loadrun --port ${server.port} --num-clients 50 --num-keys 1000 --warmup 2 --duration 4`;
  const [plain, verified] = await inTurns(
    ROUNDS,
    [flags, `${flags} --verify`].map((line) => async () => (await simulator(line)).run.opsPerSecond),
  );
  await server.stop();
  const kept = verified.map((rate, round) => rate / plain[round]);
  const figures = `${withSpread(verified, 0)} against ${withSpread(plain, 0)} a second: ${withSpread(kept, 2)}×`;
  judge(`--verify at pipeline 1: ${figures}`, '0.5×', median(kept) >= 0.5);
}

async function quietOn(name: string, server: Server): Promise<void> {
  const workload = '--types string,list,hash,set,zset --num-keys 1000 --num-clients 20 --num-ops 500k --pipeline 16';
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

await runParts({
  cost,
  radish: async () => quietOn('bundled server', await startRadish(['--in-memory'])),
  redis: async () => quietOn('Redis', await startRedis()),
});
