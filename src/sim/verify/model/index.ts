import { hashSteps, setSteps, zsetSteps } from './collections.js';
import { keySteps } from './keys.js';
import { listSteps } from './lists.js';
import { radishSetSteps } from './radish-sets.js';
import type { Step } from './step.js';
import { stringSteps } from './strings.js';

export const STEPS: ReadonlyMap<string, Step> = new Map(
  Object.entries({
    ...stringSteps,
    ...listSteps,
    ...hashSteps,
    ...setSteps,
    ...radishSetSteps,
    ...zsetSteps,
    ...keySteps,
  }),
);
