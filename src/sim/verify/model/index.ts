import { hashSteps, setSteps, zsetSteps } from './collections.js';
import { keySteps } from './keys.js';
import { listSteps } from './lists.js';
import type { Step } from './step.js';
import { stringSteps } from './strings.js';

export const STEPS: ReadonlyMap<string, Step> = new Map(
  Object.entries({ ...stringSteps, ...listSteps, ...hashSteps, ...setSteps, ...zsetSteps, ...keySteps }),
);
