export const CONFIG_FOLDER = '/etc/radish-sim';
const SECRET_FOLDER = '/etc/radish-sim-secret';
export const KEY_FILE = `${SECRET_FOLDER}/tls.key`;
export const RUN_LABEL = 'radish-sim/run';
/** That of the user `node`, as which the image runs. */
const USER_ID = 1000;
const MEMORY_MIB_PER_CORE = 256;

export interface JobSettings {
  readonly name: string;
  /** Tells this run from any other of that name. */
  readonly run: string;
  readonly image: string;
  readonly shards: number;
  readonly cores: number;
  readonly secret: string;
  readonly needsPassword: boolean;
  readonly needsUser: boolean;
  readonly needsKey: boolean;
  /** What appears in CONFIG_FOLDER, by name. */
  readonly files: Readonly<Record<string, string>>;
  /** For `loadrun`, but for the shard. */
  readonly args: readonly string[];
}

/** A ConfigMap, and an Indexed Job with a pod for each shard. */
export function jobManifests(settings: JobSettings): object[] {
  const { name, shards, secret, needsKey } = settings;
  const labels = {
    'app.kubernetes.io/name': 'radish-sim',
    'app.kubernetes.io/instance': name,
    [RUN_LABEL]: settings.run,
  };
  const keyVolume = { name: 'tls-key', secret: { secretName: secret, items: [{ key: 'tls.key', path: 'tls.key' }] } };
  const pod = {
    restartPolicy: 'Never',
    automountServiceAccountToken: false,
    enableServiceLinks: false,
    securityContext: { runAsNonRoot: true, runAsUser: USER_ID, seccompProfile: { type: 'RuntimeDefault' } },
    topologySpreadConstraints: [
      {
        maxSkew: 1,
        topologyKey: 'kubernetes.io/hostname',
        whenUnsatisfiable: 'ScheduleAnyway',
        labelSelector: { matchLabels: labels },
      },
    ],
    containers: [container(settings)],
    volumes: [{ name: 'config', configMap: { name } }, ...(needsKey ? [keyVolume] : [])],
  };
  return [
    { apiVersion: 'v1', kind: 'ConfigMap', metadata: { name, labels }, data: settings.files },
    {
      apiVersion: 'batch/v1',
      kind: 'Job',
      metadata: { name, labels },
      // A shard that ran again would send its load a second time, after the others had finished.
      spec: {
        completionMode: 'Indexed',
        completions: shards,
        parallelism: shards,
        backoffLimit: 0,
        template: { metadata: { labels }, spec: pod },
      },
    },
  ];
}

function container({ image, shards, cores, secret, needsPassword, needsUser, needsKey, args }: JobSettings): object {
  // Kubernetes expands $(NAME) in arguments, and reads $$ as one $.
  const literalArgs = args.map((argument) => argument.replaceAll('$', () => '$$'));
  const completionIndex = { fieldPath: "metadata.annotations['batch.kubernetes.io/job-completion-index']" };
  return {
    name: 'radish-sim',
    image,
    command: ['radish-sim'],
    args: ['loadrun', ...literalArgs, '--shard', `$(JOB_COMPLETION_INDEX)/${shards}`, '--json', '--quiet'],
    env: [
      { name: 'JOB_COMPLETION_INDEX', valueFrom: { fieldRef: completionIndex } },
      {
        name: 'RADISH_PASSWORD',
        valueFrom: { secretKeyRef: { name: secret, key: 'password', optional: !needsPassword } },
      },
      ...(needsUser ? [{ name: 'RADISH_USER', valueFrom: { secretKeyRef: { name: secret, key: 'user' } } }] : []),
    ],
    // No CPU limit: a throttled generator would report its own pauses as the server's latency.
    resources: { requests: { cpu: `${cores}`, memory: `${cores * MEMORY_MIB_PER_CORE}Mi` } },
    securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: { drop: ['ALL'] } },
    volumeMounts: [
      { name: 'config', mountPath: CONFIG_FOLDER, readOnly: true },
      ...(needsKey ? [{ name: 'tls-key', mountPath: SECRET_FOLDER, readOnly: true }] : []),
    ],
  };
}
