import { printable } from '../../display/printable.js';

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' };

/** HTML or XML that is safe to emit as it is. */
export class Markup {
  readonly source: string;

  constructor(source: string) {
    this.source = source;
  }
}

export type Fragment = Markup | string | number | false | null | undefined | readonly Fragment[];

/** A template in which every value is escaped unless it is `Markup` already. False, null and undefined give nothing. */
export function markup(parts: TemplateStringsArray, ...values: Fragment[]): Markup {
  return new Markup(parts.reduce((source, part, index) => source + render(values[index - 1]) + part));
}

function render(fragment: Fragment): string {
  if (fragment instanceof Markup) return fragment.source;
  if (Array.isArray(fragment)) return fragment.map(render).join('');
  if (fragment === false || fragment === null || fragment === undefined) return '';
  return printable(String(fragment)).replace(/[&<>"']/g, (character) => ENTITIES[character]);
}
