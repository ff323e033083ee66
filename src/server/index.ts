export { CommandError } from './command-error.js';
export type { FsyncPolicy } from './commands/command.js';
export type { DialectName } from './dialects/index.js';
export { type RunningServer, startServer } from './listener.js';
export { openStore } from './open-store.js';
export type { JuliaLayout, ServerOptions, StoreOptions } from './options.js';
export type { CommandName, Store, StoreArgument, StoreCommand, StoreReply } from './store-types.js';
