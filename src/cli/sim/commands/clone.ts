import { extname } from 'node:path';
import { Document, visit } from 'yaml';
import { printable } from '../../../display/printable.js';
import { InputError } from '../../../input/input-error.js';
import { readingHooks } from '../../../sim/jobs/rig/hooks.js';
import { cloneRecording } from '../../../sim/recording/clone/index.js';
import { renderClonePage, renderCloneText } from '../../../sim/report/clone.js';
import { renderJson } from '../../../sim/report/formats/json.js';
import { checkNotInput, checkWritable, writeWhole } from '../../../sim/report/output-files.js';
import { ExitCode } from '../../exit-code.js';
import type { Invocation } from '../invocation.js';
import { withDisplay } from '../live.js';

type Clone = Awaited<ReturnType<typeof cloneRecording>>;

const HEADER = ` Behaves like a recording, and holds none of its values or identifiers. Each type is a set of keys that were used
 about equally often. To scale it up, raise --rate and --num-keys.`;

const RENDERERS: Record<string, (clone: Clone) => string> = {
  '.yml': renderScenario,
  '.yaml': renderScenario,
  '.html': ({ description }) => renderClonePage(description),
  '.json': ({ description }) => renderJson(description),
};

export async function cloneCommand({ flags, operands: [file] }: Invocation): Promise<number> {
  const { out = [] } = flags;
  for (const path of out) {
    if (!(extname(path).toLowerCase() in RENDERERS))
      throw new InputError(`--out ${path}: the name must end in one of ${Object.keys(RENDERERS).join(' ')}`);
    checkNotInput(path, file);
    checkWritable(path);
  }
  const clone = await withDisplay(flags, (hooks) => cloneRecording(file, readingHooks(hooks)));
  for (const path of out) writeWhole(path, RENDERERS[extname(path).toLowerCase()](clone));
  process.stdout.write((flags.json ? renderJson : renderCloneText)(clone.description));
  if (!flags.quiet)
    process.stderr.write(
      out.length > 0 ? `Wrote ${printable(out.join(', '))}\n` : 'Add --out clone.yml to get the scenario.\n',
    );
  return ExitCode.passed;
}

function renderScenario({ scenario }: Clone): string {
  const document = new Document(scenario, { aliasDuplicateObjects: false });
  document.commentBefore = HEADER;
  // Each operation on a line.
  visit(document, {
    Map(_, map) {
      map.flow = map.has('weight') && !map.has('ops');
    },
  });
  return document.toString({ lineWidth: 0 });
}
