// The declarations name Buffer, and TypeScript no longer loads @types/node unless it is asked to.
/// <reference types="node" preserve="true" />

export { InputError } from './input/input-error.js';
export * from './server/index.js';
export { type SimulateOptions, simulate } from './sim/jobs/simulate.js';
export type { Report, RunReport, TimelinePoint } from './sim/metrics/report-schema.js';
export type { ScenarioInput } from './sim/plan/scenario/schema.js';
export { TargetError } from './sim/target/endpoint.js';
export type { Progress } from './sim/threads/session.js';
export { defineType, type Operation, type Send, type TypeEntry, type TypeSettings } from './sim/workload/contract.js';
