export const DIALECTS = ['radish', 'radish-original', 'redis', 'text', 'json-line'] as const;
export type Dialect = (typeof DIALECTS)[number];

export function isLineDialect(dialect: Dialect): boolean {
  return dialect === 'text' || dialect === 'json-line';
}
