#!/usr/bin/env node
import { exitCodeOfError, leave } from './sim/exit.js';
import { runProgram } from './sim/program.js';

// A reader that has gone, such as `head`, is no reason to stop a run or lose its files.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

await leave(await runProgram(process.argv.slice(2)).catch(exitCodeOfError));
