export const DIALECTS = ['radish', 'radish-original', 'redis', 'text', 'json-line'] as const;
export type Dialect = (typeof DIALECTS)[number];
