import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build, decodeFromCompressedBase64 } from 'hdr-histogram-js';
import { Job } from 'kubernetes-models/batch/v1';
import { ConfigMap } from 'kubernetes-models/v1';
import { expect, test } from 'vitest';
import { parseAllDocuments } from 'yaml';
import { mergeShards } from '../../../src/sim/jobs/merge-shards.js';
import { findReports } from '../../../src/sim/report/saved-report.js';
import { launchServer, scratchFolder } from '../../support/processes.js';
import {
  launchSim,
  mockStrings,
  recordingProxyTo,
  scratchFile,
  sim,
  simJson,
  total,
  withReport,
} from '../../support/simulator.js';
import { savedReport } from '../../support/synthetic.js';

async function manifestsFor(...flags) {
  const { stdout, stderr } = await sim('k8s --image radish-sim:test', ...flags);
  expect(stderr).toBe('');
  const [configMap, job] = parseAllDocuments(stdout, { version: '1.1' }).map((document) => document.toJS());
  return { stdout, configMap, job, container: job.spec.template.spec.containers[0] };
}

/** Does for one pod what Kubernetes would: mounts the ConfigMap, sets the environment and expands it in the arguments. */
function startPod({ configMap, container }, index, secret) {
  const folder = scratchFolder();
  for (const [name, text] of Object.entries(configMap.data)) writeFileSync(join(folder, name), text);
  const valueOfSource = ({ fieldRef, secretKeyRef }) =>
    fieldRef?.fieldPath.includes('job-completion-index') ? `${index}` : secret[secretKeyRef.key];
  const env = Object.fromEntries(container.env.map(({ name, valueFrom }) => [name, valueOfSource(valueFrom)]));
  const expand = (argument) =>
    argument
      .replace(/\$\$|\$\((\w+)\)/g, (_, name) => env[name] ?? '$')
      .replace(container.volumeMounts[0].mountPath, folder);
  expect(container.command).toEqual(['radish-sim']);
  return launchSim([container.args.map(expand)], { env }).exited;
}

test("the manifest is valid by the Kubernetes API's schema, and holds no password", async () => {
  const flags = '--shards 3 --url redis://:hunter2@cache:6379 --scenario ci-gate --threads 2';
  const { stdout, configMap, job, container } = await manifestsFor(flags);
  new ConfigMap(configMap).validate();
  new Job(job).validate();
  expect(() => new Job({ ...job, spec: { ...job.spec, completions: 'three' } }).validate()).toThrow(/completions/);
  expect(job.spec).toMatchObject({ completionMode: 'Indexed', completions: 3, parallelism: 3, backoffLimit: 0 });
  expect(job.spec.template.spec).toMatchObject({
    restartPolicy: 'Never',
    topologySpreadConstraints: [{ topologyKey: 'kubernetes.io/hostname' }],
  });
  expect(container.resources.requests.cpu).toBe('2');
  expect(stdout).not.toContain('hunter2');
  // A shard has only a part of the throughput, so the scenario's thresholds move to the merge.
  expect(stdout).toMatch(/^# .*radish-sim merge - .*--threshold 'throughput > 1k'/m);
  expect(configMap.data['scenario.yml']).not.toContain('throughput > 1k');
});

test("four shards started with the manifest's command merge to exactly what the server saw", async () => {
  const proxy = await recordingProxyTo((await launchServer(['--in-memory', '--password', 'secret'])).port);
  const scenario = scratchFile(
    'mine.yml',
    'keys: 41\nrate: 1000\nmix: {type: 1}\ntypes: {string: {ops: {get: 5, set: 1}}}',
  );
  const startAt = Date.now() / 1000 + 6;
  const manifests = await manifestsFor(
    `--shards 4 --host 127.0.0.1 --port ${proxy.port} --password secret --num-clients 10 --duration 2 --start-at ${startAt} --key-prefix $(HOME)`,
    ['--scenario', scenario],
  );
  const pods = await Promise.all([0, 1, 2, 3].map((index) => startPod(manifests, index, { password: 'secret' })));
  const shards = pods.map((pod) => withReport(pod).report);
  const log = pods
    .map(({ stdout }, index) => `some other line\n[pod/radish-sim-${index}/radish-sim] ${stdout}`)
    .join('');
  const { code, report } = withReport(
    await launchSim(['merge - --json', ['--threshold', 'errors == 0']], { input: log }).exited,
  );

  const clientLogs = proxy
    .clientLogs()
    .map((commands) => commands.filter(([name]) => name !== 'AUTH'))
    .filter((commands) => commands.length > 0);
  expect([code, report.load.keys, clientLogs.length, report.config.shard]).toEqual([0, 41, 10, null]);
  expect(report.load.commands + report.run.commands).toBe(clientLogs.flat().length);
  expect(new Set(clientLogs.flat().map(([, key]) => key))).toEqual(
    new Set(Array.from({ length: 41 }, (_, at) => `$(HOME)str_${at + 1}`)),
  );
  expect(report.run.ops + report.run.unsent).toBe(2000);
  expect(total(report.run.timeline.map((point) => point.ops))).toBe(report.run.ops);
  for (const { run, warnings } of shards) {
    expect(Math.abs(Date.parse(run.startedAt) - 1000 * startAt) < 100 || warnings.join().includes('started late')).toBe(
      true,
    );
  }

  const joined = build({ bitBucketSize: 64 });
  for (const { run } of shards) joined.add(decodeFromCompressedBase64(run.histogram, 64));
  const { p50, p99, p999 } = report.run.latencyMs;
  expect([p50, p99, p999]).toEqual([50, 99, 99.9].map((percent) => joined.getValueAtPercentile(percent) / 1000));
});

test('a late shard says so', async () => {
  const { report } = await simJson(
    (await mockStrings()).flags,
    '--shard 1/2 --num-ops 1 --start-at 2020-01-01T00:00:00Z',
  );
  expect(report.warnings.join()).toMatch(/Shard 1\/2 started late/);
});

function shard(index, count, change = () => {}) {
  const report = savedReport();
  report.config.shard = { index, count };
  change(report);
  return [`${index}.json`, report];
}

test.each([
  [() => [shard(0, 3), shard(2, 3)], /missing shard 1\/3/],
  [() => [shard(0, 2), shard(1, 2), shard(1, 2)], /shard 1\/2 is doubled/],
  [() => [shard(0, 2), shard(1, 3)], /one of 3 shards/],
  [
    () => [shard(0, 2), shard(1, 2, ({ config }) => config.pipeline++)],
    /different workloads:\n {2}pipeline: 1 against 2/,
  ],
  [() => [shard(0, 2), shard(1, 2, (report) => Object.assign(report, { run: null }))], /1\.json has only a load/],
  [() => [['whole.json', savedReport()]], /whole\.json is not a shard's report/],
])('merge refuses wrong set %#', (reports, message) => {
  expect(() => mergeShards(reports())).toThrow(message);
});

test("every shard's thresholds apply, and different targets are pointed out", () => {
  const other = shard(1, 2, (report) => {
    report.thresholds.push({ expression: 'p99 < 1us', actual: 1, unit: 'ms', passed: false });
    report.target.url = 'radish://elsewhere:1';
  });
  const { thresholds, warnings } = mergeShards([shard(0, 2), other]);
  expect(thresholds.map(({ expression }) => expression)).toContain('p99 < 1us');
  expect(warnings.join()).toMatch(/different targets.*elsewhere/);
});

test('saved reports that follow one another in a stream are each found', () => {
  const text = [shard(0, 2), shard(1, 2)].map(([, report]) => `${JSON.stringify(report, null, 2)}\n`).join('');
  expect(findReports(text, 'input').map(([, { config }]) => config.shard.index)).toEqual([0, 1]);
});

test('timelines are aligned by the clock, and one aborted shard aborts the whole', () => {
  const late = shard(1, 2, (report) => {
    report.run.startedAt = new Date(Date.parse(report.run.startedAt) + 2000).toISOString();
    Object.assign(report, { status: 'aborted', reasons: ['lost'] });
  });
  const merged = mergeShards([shard(0, 2), late]);
  const [first, second, third] = savedReport().run.timeline.map((point) => point.ops);
  expect(merged.run.timeline.map((point) => point.ops)).toEqual([first, second, third + first, second, third]);
  expect(merged).toMatchObject({
    status: 'aborted',
    reasons: ['shard 1: lost'],
    warnings: [expect.stringContaining('2.0 s apart')],
  });
});
