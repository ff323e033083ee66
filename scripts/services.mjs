// What Compose does for RUNTIME=docker, done natively. scripts/native.mk calls it from the project's root.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, rmSync, statSync } from 'node:fs';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { BackgroundProcess, RUN_FOLDER } from './background-process.mjs';

const LOOPBACK = '127.0.0.1';
const DEFAULT_PORT = 9000;
const DATA_FOLDER = 'persistence';

const server = new BackgroundProcess('server', ['dist/src/cli/radish-server.js'], /listening on \[?(\S+?)\]?:(\d+)\n/);
const docs = new BackgroundProcess(
  'docs',
  ['docs/node_modules/vitepress/bin/vitepress.js', 'dev', 'docs'],
  /Local:\s+http:\/\/(\S+):(\d+)\//,
);

/** The service of that name, or all of them. */
const select = (name) => [server, docs].filter((service) => name === undefined || service.name === name);

// Standard output belongs to the program that make runs next, which may be printing JSON.
const say = (message) => console.error(message);

function locate(service, { host, port }) {
  return `${service === docs ? 'http://' : ''}${host.includes(':') ? `[${host}]` : host}:${port}`;
}

async function start(name, ...flags) {
  const [service] = select(name);
  const running = service.find();
  if (running && flags.length > 0 && !isDeepStrictEqual(flags, running.flags)) {
    throw new Error(`${name}: already running with other flags; run "make ${name}-stop" first`);
  }
  const record = running ?? (await service.start(flags));
  const address = locate(service, await service.ready(record));
  say(`${name}: ${running ? 'already running' : 'started'} on ${address} (pid ${record.pid}, log ${service.logFile})`);
}

async function stop(name) {
  for (const service of select(name)) say(`${service.name}: ${(await service.stop()) ? 'stopped' : 'not running'}`);
}

function list() {
  const row = (name, state, pid, address) =>
    console.log(`${name.padEnd(9)}${state.padEnd(10)}${`${pid}`.padEnd(9)}${address}`);
  row('SERVICE', 'STATE', 'PID', 'ADDRESS');
  for (const service of select()) {
    const record = service.find();
    const address = record && service.address(record);
    if (address) row(service.name, 'running', record.pid, locate(service, address));
    else row(service.name, record ? 'starting' : 'stopped', record?.pid ?? '-', '-');
  }
}

/** Follows on a terminal only, so that `make logs | grep` ends. */
async function logs(name) {
  const files = select(name)
    .map((service) => service.logFile)
    .filter((file) => existsSync(file));
  if (files.length === 0) return say('There is no log yet.');
  const follow = process.stdout.isTTY ? ['-f'] : [];
  await once(spawn('tail', ['-n', '200', ...follow, ...files], { stdio: 'inherit' }), 'exit');
}

/** The address of our server, unless PORT (which may be empty) asks for another. */
async function ownAddress(port) {
  const record = server.find();
  const address = record && (await server.ready(record));
  return address && [0, address.port].includes(Number(port)) ? address : undefined;
}

async function isListening(port) {
  const socket = connect(port, LOOPBACK);
  const connected = await once(socket, 'connect').catch(() => false);
  socket.destroy();
  return connected !== false;
}

async function ensureServer(port) {
  if (!/^\d*$/.test(port) || Number(port) > 65_535) throw new Error(`PORT is a number up to 65535, not "${port}"`);
  if (await ownAddress(port)) return;
  const wanted = Number(port || DEFAULT_PORT);
  if (wanted !== 0 && (await isListening(wanted))) say(`server: using the one already on ${LOOPBACK}:${wanted}`);
  else await start('server', ...(port ? ['--port', port] : []));
}

/** Prints the flags that lead to the server. With none, `loadrun` is free to start the bundled one. */
async function printAddress(port) {
  const own = await ownAddress(port);
  if (own) console.log(`--host ${['0.0.0.0', '::'].includes(own.host) ? LOOPBACK : own.host} --port ${own.port}`);
  else if (port) console.log(`--port ${port}`);
}

/** A live server touches its lock file twice a second; a killed one leaves it behind. */
async function isDataInUse() {
  const touchedAt = () => statSync(`${DATA_FOLDER}/lock`, { throwIfNoEntry: false })?.mtimeMs;
  const before = touchedAt();
  if (before === undefined) return false;
  await sleep(1500);
  return touchedAt() !== before;
}

async function wipe() {
  if (await isDataInUse()) {
    throw new Error(`${DATA_FOLDER}/ is in use by a server that make did not start; nothing was deleted`);
  }
  for (const folder of [DATA_FOLDER, RUN_FOLDER]) rmSync(folder, { recursive: true, force: true });
  say(`Deleted ${DATA_FOLDER}/ and the logs.`);
}

const VERBS = { start, stop, list, logs, wipe, 'ensure-server': ensureServer, address: printAddress };
const [verb, ...operands] = process.argv.slice(2);
try {
  if (!Object.hasOwn(VERBS, verb)) throw new Error(`expected one of: ${Object.keys(VERBS).join(', ')}`);
  await VERBS[verb](...operands);
} catch (error) {
  say(error.message);
  process.exitCode = 1;
}
