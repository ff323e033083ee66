/** Run by `npm run build`, after the compiler. */
import { builtInRegistry } from '../../../../registry/index.js';
import { parseYaml } from '../../../input/yaml-source.js';
import { checkScenario } from './check.js';
import { saveChecked } from './checked-built-ins.js';
import { builtInScenarioNames, scenarioText } from './read.js';

saveChecked(
  builtInScenarioNames().map((name) => {
    const text = scenarioText(name);
    return [text, checkScenario(parseYaml(text, name), builtInRegistry)];
  }),
);
