import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { ControlConnection } from '../../src/sim/target/connections/control-connection.js';
import { serveCommands, serveStrings } from './command-server.js';
import { launchProgram, scratchFolder } from './processes.js';

/** Arguments as lists, or as text to split at spaces. */
const wordsOf = (parts) => parts.flatMap((part) => (Array.isArray(part) ? part.map(String) : part.split(' ')));

export const launchSim = (parts, options = {}) =>
  launchProgram('radish-sim', wordsOf(parts), { ...options, env: { RADISH_PASSWORD: '', ...options.env } });

/** Runs the built radish-sim to its end. */
export const sim = (...parts) => launchSim(parts).exited;

export function withReport(result) {
  if (!result.stdout.startsWith('{')) throw new Error(`no report (exit ${result.code}): ${result.stderr}`);
  return { ...result, report: JSON.parse(result.stdout) };
}

export const simJson = async (...parts) => withReport(await sim(...parts, '--json --quiet'));

/** A file in a new scratch folder. */
export function scratchFile(name, content) {
  const path = join(scratchFolder(), name);
  if (content !== undefined) writeFileSync(path, content);
  return path;
}

function closedAfterTest(closable) {
  onTestFinished(() => closable.close());
  return closable;
}

export const mockServer = async (handle, options) => closedAfterTest(await serveCommands(handle, options));

/** The mock of `serveStrings`, and in `flags` the start of a command line that runs against it. */
export async function mockStrings(onOperation, options) {
  const mock = closedAfterTest(await serveStrings(onOperation, options));
  return { ...mock, flags: `run --scenario get-set --port ${mock.port}` };
}

const endpointAt = (port, dialect = 'radish', access = {}) => ({
  target: { host: '127.0.0.1', port, ...access },
  dialect,
  timeoutMs: 30_000,
});

/** A client for looking at a server: `await client.request('DBSIZE')`. */
export const connectTo = async (port, dialect, access) =>
  closedAfterTest(await ControlConnection.open(endpointAt(port, dialect, access)));

/** Stands between the simulator and a server. `intercept(words, forward, connection)` gives each reply. */
export function proxyTo(port, intercept = (words, forward) => forward(words)) {
  return mockServer(async (words, connection) => {
    connection.upstream ??= ControlConnection.dial(endpointAt(port)).then((upstream) => {
      connection.socket.on('close', () => upstream.close());
      return upstream;
    });
    try {
      const upstream = await connection.upstream;
      return await intercept(words, (command) => upstream.request(...command), connection);
    } catch {
      connection.socket.destroy();
    }
  });
}

/** A proxy that keeps every command of every connection. `clientLogs()` leaves out handshakes and discovery. */
export async function recordingProxyTo(port) {
  const proxy = await proxyTo(port, (words, forward, connection) => {
    connection.log ??= [];
    connection.log.push(words);
    return forward(words);
  });
  const isHousekeeping = ([name, argument]) =>
    ['ECHO', 'INFO', 'CONFIG', 'SLOWLOG'].includes(name) ||
    (name === 'KLIST' && !argument) ||
    (name === 'S_LEN' && argument.endsWith('str_0'));
  const clientLogs = () =>
    proxy.connections
      .map(({ log = [] }) => log.filter((words) => !isHousekeeping(words)))
      .filter((log) => log.length > 0);
  return { ...proxy, clientLogs };
}

export const total = (numbers) => numbers.reduce((sum, number) => sum + number, 0);
