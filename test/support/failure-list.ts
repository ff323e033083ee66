/** A reporter that ends the output with a line for each failure, since a CI page often shows only a log's last lines. */
export const failureList = {
  onTestRunEnd(modules) {
    for (const module of modules) {
      for (const suite of [module, ...module.children.allSuites()]) {
        for (const error of suite.errors()) print(module, 'set-up', error);
      }
      for (const test of module.children.allTests('failed')) print(module, test.fullName, test.result().errors.at(-1));
    }
  },
};

function print(module, name, error) {
  const line = error.stacks?.find(({ file }) => file === module.moduleId)?.line ?? 1;
  console.log(`Failed: ${module.relativeModuleId}:${line} ${name}: ${error.message.split('\n')[0].slice(0, 200)}`);
}
