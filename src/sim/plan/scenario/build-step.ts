/** Run by `npm run build`, after the compiler. */

import { builtInRegistry } from '../../../../registry/index.js';
import { saveChecked } from './checked-built-ins.js';
import { composeScenario } from './compose.js';
import { builtInScenarioNames, scenarioText } from './read.js';

saveChecked(
  builtInScenarioNames().map((name) => [
    scenarioText(name),
    composeScenario(name, scenarioText, builtInRegistry).scenario,
  ]),
);
