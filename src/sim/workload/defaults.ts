import type { Category } from './config.js';
import type { TypeSettings } from './contract.js';

export const DEFAULT_TYPE_SETTINGS: TypeSettings = {
  size: { min: 5, max: 50 },
  elementSize: { min: 5, max: 50 },
  integers: 0,
  ttl: { share: 0.5, seconds: { min: 600, max: 3600 } },
};

export const DEFAULT_MIX: Record<Category, number> = { type: 75, transaction: 10, meta: 10, general: 5 };

export const DEFAULT_TYPES = ['string', 'list'];

export const TRANSACTION_LENGTH = { min: 3, max: 8 };
export const DISCARD_SHARE = 0.2;

export const DEFAULT_OPS = 10_000;
