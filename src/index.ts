// The declarations name Buffer, and TypeScript no longer loads @types/node unless it is asked to.
/// <reference types="node" preserve="true" />
export type { Progress } from './engine/session.js';
export { TargetError } from './engine/target.js';
export type { Report, RunReport, TimelinePoint } from './metrics/report-schema.js';
export type { ScenarioInput } from './scenario/schema.js';
export * from './server/index.js';
export { type SimulateOptions, simulate } from './simulation/simulate.js';
export { InputError } from './text/input-error.js';
export { defineType, type Operation, type Send, type TypeEntry, type TypeSettings } from './workload/contract.js';
