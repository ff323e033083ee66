import { isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import { describeCause, InputError } from './input-error.js';
import type { SettingPath, SettingsSource } from './mistakes.js';

const MAX_ALIAS_COUNT = 100;

/** Parses YAML and remembers where each setting stands. Throws InputError for bad syntax or runaway aliases. */
export function parseYaml(text: string, file: string): SettingsSource {
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter, prettyErrors: false, merge: true, logLevel: 'error' });
  const place = (offset: number): string => `${file}:${lineCounter.linePos(offset).line}`;
  if (document.errors.length > 0) {
    // The parser's own words for these two name the symptom, often on another line.
    const badSpace = /^ *\t[ \t]*\S|\u00a0/m.exec(text);
    const kind = badSpace?.[0].includes('\t') ? 'a tab' : 'a no-break space';
    if (badSpace) throw new InputError(`${place(badSpace.index)}: this line has ${kind}; YAML needs plain spaces`);
    throw new InputError(document.errors.map((error) => `${place(error.pos[0])}: ${error.message}`).join('\n'));
  }

  function locate(path: SettingPath): string {
    let node: unknown = document.contents;
    let offset = document.contents?.range[0] ?? 0;
    for (const step of path) {
      if (isAlias(node)) node = node.resolve(document);
      const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && `${key.value}` === step) : undefined;
      node = isSeq(node) ? node.get(step, true) : pair?.value;
      const marker = pair?.key ?? node;
      if (!isNode(marker)) break;
      offset = marker.range?.[0] ?? offset;
    }
    return place(offset);
  }

  try {
    return { data: document.toJS({ maxAliasCount: MAX_ALIAS_COUNT }) ?? {}, locate };
  } catch (error) {
    const cause = describeCause(error);
    throw new InputError(`${file}: ${/alias count/.test(cause) ? 'its YAML aliases expand too far' : cause}`);
  }
}
