#!/usr/bin/env node
/**
 * Starts sim/main.ts from the bundle that the build made of it, with the code that V8 compiled then. Loading a hundred modules one by one
 * would take longer than a short run. Another version of Node refuses the compiled code, and compiles the bundle itself.
 */
import { createRequire } from 'node:module';

// Importing a built-in module would load all that it can give.
const require = createRequire(import.meta.url);
const { readFileSync } = require('node:fs') as typeof import('node:fs');
const { Script } = require('node:vm') as typeof import('node:vm');

const filename = require.resolve('../../bundle/main.cjs');
const cachedData = readFileSync(filename.replace(/cjs$/, 'cache'));
const main = { exports: {}, loaded: true } as NodeJS.Module;
// The parts that are loaded later require it.
require.cache[filename] = main;
const start = new Script(readFileSync(filename, 'utf8'), { filename, cachedData }).runInThisContext();
start(main.exports, createRequire(filename), filename, (specifier: string) => import(specifier));
