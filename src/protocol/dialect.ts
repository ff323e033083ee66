export const DIALECTS = ['radish', 'radish-original', 'redis', 'text', 'json-line', 'memcached'] as const;
export type Dialect = (typeof DIALECTS)[number];
