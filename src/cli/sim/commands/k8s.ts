import { createHash } from 'node:crypto';
import { extname } from 'node:path';
import { stringify } from 'yaml';
import { printable } from '../../../display/printable.js';
import { InputError } from '../../../input/input-error.js';
import { readTextFile } from '../../../input/text-file.js';
import { mappingOf } from '../../../sim/plan/scenario/check.js';
import { composeScenario } from '../../../sim/plan/scenario/compose.js';
import { scenarioText } from '../../../sim/plan/scenario/read.js';
import type { Given, SettingName } from '../../../sim/settings/index.js';
import { SETTINGS } from '../../../sim/settings/table.js';
import type { Registry } from '../../../sim/workload/contract.js';
import { ExitCode } from '../../exit-code.js';
import { passOn, shellLine } from '../command-line.js';
import type { Invocation } from '../invocation.js';
import { planFrom } from '../planning.js';
import { CONFIG_FOLDER, type JobSettings, jobManifests, KEY_FILE, RUN_LABEL } from './k8s-manifests.js';

/** Time to apply the manifest, pull the image and load the keys. */
const DEFAULT_START_DELAY_MS = 120_000;
/** The most that a ConfigMap holds. */
const MAX_FILE_BYTES = 2 ** 20;
/** `kubectl apply` keeps a copy of each object in an annotation, and those may hold no more. */
const MAX_APPLIED_BYTES = 256 * 1024;
const SECRET_NAME = /^[a-z0-9]([a-z0-9-]*[a-z0-9])?(\.[a-z0-9]([a-z0-9-]*[a-z0-9])?)*$/;
/** Flags that are this command's own, or that the pods get in another form. */
const NOT_PASSED_ON: SettingName[] = [
  ...(['image', 'shards', 'jobName', 'secret', 'thresholds', 'seed', 'startAt'] as const),
  ...(['scenario', 'changes', 'registry', 'cacert', 'cert', 'key'] as const),
];

export async function k8sCommand({ flags, argv }: Invocation): Promise<number> {
  const { image = '', shards = 1, jobName: name = SETTINGS.jobName.initial, secret = SETTINGS.secret.initial } = flags;
  if (!/^\S+$/.test(image)) throw new InputError('--image: expected an image name without spaces');
  checkName('--name', name);
  if (!SECRET_NAME.test(secret) || secret.length > 253)
    throw new InputError(`--secret: expected lower-case letters, digits, and inner hyphens or dots, not "${secret}"`);
  if (flags.host === undefined && flags.url === undefined) {
    throw new InputError('k8s needs --host or --url: in a pod, 127.0.0.1 is the pod itself');
  }
  const { workload, target, thresholds, registry } = await planFrom(flags, { shard: { index: 0, count: shards } });
  if (workload.ops === null && workload.durationSeconds === null) {
    throw new InputError('a Job must end by itself: give --duration or --num-ops');
  }

  const files: Record<string, string> = {
    'scenario.yml': podScenario(flags, workload.scenario, registry),
  };
  const args = [...passOn(argv.slice(1), NOT_PASSED_ON), '--scenario', `${CONFIG_FOLDER}/scenario.yml`];
  for (const flag of ['registry', 'cacert', 'cert'] as const) {
    const path = flags[flag];
    if (path === undefined) continue;
    const file = flag === 'registry' ? `registry${extname(path).replace(/^\.js$/, '.mjs')}` : `${flag}.pem`;
    files[file] = readTextFile(path, MAX_FILE_BYTES).replace(/-----BEGIN [A-Z ]*PRIVATE KEY-----.*?KEY-----\n?/gs, '');
    args.push(`--${flag}`, `${CONFIG_FOLDER}/${file}`);
  }
  if (flags.key !== undefined) args.push('--key', KEY_FILE);
  const startAt = new Date(
    flags.startAt ?? Math.ceil((Date.now() + DEFAULT_START_DELAY_MS) / 1000) * 1000,
  ).toISOString();
  args.push('--seed', `${workload.seed}`, '--start-at', startAt);

  // An earlier Job of this name may still have its pods, whose logs must not be taken for this run's.
  const run = createHash('sha1')
    .update(JSON.stringify([image, args, files]))
    .digest('hex')
    .slice(0, 12);
  const bytes = Object.values(files).reduce((total, text) => total + Buffer.byteLength(text), 0);
  if (bytes > MAX_FILE_BYTES)
    throw new InputError('the scenario and its files come to more than the 1 MiB that a ConfigMap holds');
  const tooLarge =
    Buffer.byteLength(JSON.stringify(files)) > MAX_APPLIED_BYTES - 2048
      ? ['This is too large for a plain "kubectl apply". Use "kubectl apply --server-side" or "kubectl create".']
      : [];
  for (const line of tooLarge) process.stderr.write(`${line}\n`);
  const needsPassword = target.password !== undefined || target.user !== undefined;
  // Alone before a URL's @ stands a password. Beside one it is a user's name, which the manifest may not hold either.
  const needsUser = flags.user === undefined && target.user !== undefined && target.password !== undefined;
  const settings: JobSettings = {
    name,
    run,
    image,
    shards,
    secret,
    files,
    args,
    cores: workload.threads,
    needsPassword,
    needsUser,
    needsKey: flags.key !== undefined,
  };
  const merge = ['radish-sim', 'merge', '-', ...thresholds.flatMap(({ expression }) => ['--threshold', expression])];
  const header = [
    ...tooLarge,
    `A Job cannot be changed, so first: kubectl delete job ${name} --ignore-not-found`,
    `The shards start together at ${startAt}. When they have finished:`,
    `  kubectl logs -l job-name=${name},${RUN_LABEL}=${run} --tail=-1 | ${shellLine(merge)}`,
    ...(needsPassword ? [`The Secret "${secret}" must hold the key "password".`] : []),
    ...(needsUser ? [`The Secret "${secret}" must hold the key "user".`] : []),
    ...(settings.needsKey ? [`The Secret "${secret}" must hold the key "tls.key".`] : []),
  ];
  // Kubernetes reads YAML 1.1, where an unquoted `on` or timestamp is not a string.
  const documents = jobManifests(settings).map((manifest) =>
    stringify(manifest, { version: '1.1', lineWidth: 0, aliasDuplicateObjects: false }),
  );
  process.stdout.write(`${header.map((line) => `# ${printable(line)}\n`).join('')}${documents.join('---\n')}`);
  return ExitCode.passed;
}

/** A pod's host name is the Job's name and its index, and may have 63 characters. */
function checkName(flag: string, name: string): void {
  if (/^[a-z0-9]([a-z0-9-]{0,50}[a-z0-9])?$/.test(name)) return;
  throw new InputError(`${flag}: expected up to 52 lower-case letters, digits and inner hyphens, not "${name}"`);
}

/** Thresholds speak of the whole run, so they are for `merge`: one shard has only a part of the throughput. */
function podScenario({ scenario = 'default', changes }: Given, name: string, registry: Registry): string {
  // A pod has none of the files that the scenario names.
  const { thresholds: _, ...data } = composeScenario(scenario, scenarioText, registry, changes).data;
  const groups = Object.entries(mappingOf(data.groups)).map(([group, own]) => [
    group,
    { ...mappingOf(own), thresholds: undefined },
  ]);
  return stringify({ ...data, name, groups: data.groups && Object.fromEntries(groups) });
}
