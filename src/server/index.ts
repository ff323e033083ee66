export type { FsyncPolicy } from './commands/command.js';
export type { DialectName } from './dialects/index.js';
export { type RunningServer, startServer } from './listener.js';
export type { JuliaLayout, ServerOptions, StoreOptions } from './options.js';
