import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { freePort } from '../support/free-port.js';
import { launch, launchServer, until } from '../support/processes.js';
import { scratchCheckout } from './checkout.js';

const SMALL = '--num-keys 50 --num-ops 20 --quiet';

/** Runs the project's built programs. `-o` keeps make from installing or building them again. */
function builtCheckout() {
  const checkout = scratchCheckout();
  checkout.linkBuiltPrograms();
  const make = (...args: string[]) => checkout.make('-o', 'dist/src/cli/radish-sim.js', ...args);
  const readJson = (name: string) => JSON.parse(readFileSync(checkout.path(name), 'utf8'));
  onTestFinished(() => {
    if (existsSync(checkout.path('.run/server.pid'))) process.kill(serverPid(), 'SIGKILL');
  });
  const serverPid = () => Number(readFileSync(checkout.path('.run/server.pid'), 'utf8'));
  async function succeed(...args: string[]) {
    const result = await make(...args);
    expect(result.code, result.stderr).toBe(0);
    return result;
  }
  return { path: checkout.path, make, succeed, readJson, serverPid };
}

describe('make, natively', () => {
  it('keeps the data across a stop, and wipes it on clean', async () => {
    const { succeed, path, serverPid } = builtCheckout();
    const port = await freePort();
    await succeed('server', 'simload', `PORT=${port}`, `ARGS=${SMALL}`);
    expect((await succeed('ps')).stdout).toMatch(new RegExp(`server +running +${serverPid()} +127.0.0.1:${port}`));
    expect((await succeed('client', 'ARGS=-c DBSIZE')).stdout).toBe('100\n');
    expect((await succeed('server-stop', 'ps')).stdout).toMatch(/server +stopped/);

    const report = JSON.parse((await succeed('simrun', 'PORT=0', `ARGS=${SMALL} --json`)).stdout);
    expect(report).toMatchObject({ load: null, run: { ops: 200, errors: 0 }, target: { embedded: false } });
    expect((await succeed('logs')).stdout.match(/listening on/g)).toHaveLength(2);

    expect((await succeed('down', 'ps')).stdout).not.toContain('running');
    expect(readdirSync(path('persistence'))).not.toEqual([]);
    await succeed('clean');
    expect(existsSync(path('persistence'))).toBe(false);
  });

  it('gives ARGS to the server, and starts no second one', async () => {
    const { make, succeed, serverPid } = builtCheckout();
    await succeed('server', 'PORT=0', 'ARGS=--in-memory');
    const pid = serverPid();
    expect((await succeed('server', 'server-logs')).stdout).toContain('in memory');
    expect((await make('server', 'PORT=0')).stderr).toContain('already running with other flags');
    expect(serverPid()).toBe(pid);
  });

  it('shows why a server did not start', async () => {
    const { make, path } = builtCheckout();
    const { code, stderr } = await make('server', 'PORT=0', 'ARGS=--fsink always');
    expect(code).toBe(2);
    expect(stderr).toContain("unknown option '--fsink'");
    expect(existsSync(path('.run/server.pid'))).toBe(false);
    expect((await make('simload', 'PORT=http')).stderr).toContain('PORT is a number up to 65535, not "http"');
  });

  it('never signals a process that has taken the pid of its server', async () => {
    const { succeed, path, readJson, serverPid } = builtCheckout();
    await succeed('server', 'PORT=0');
    process.kill(serverPid(), 'SIGKILL');
    await until(async () => /server +stopped/.test((await succeed('ps')).stdout));

    const stranger = launch('sleep', ['60']);
    const { pid } = stranger.child;
    writeFileSync(path('.run/server.pid'), `${pid}\n`);
    writeFileSync(path('.run/server.json'), JSON.stringify({ ...readJson('.run/server.json'), pid }));
    expect((await succeed('server-stop')).stderr).toContain('not running');
    expect((await stranger.stop('SIGKILL')).signal).toBe('SIGKILL');
  });

  it('uses a server that it did not start, and neither stops it nor wipes its data', async () => {
    const { make, succeed, path } = builtCheckout();
    const server = await launchServer(['--dir', path('persistence')]);
    await succeed('simload', `PORT=${server.port}`, `ARGS=${SMALL}`);
    expect(await make('clean')).toMatchObject({ code: 2, stderr: expect.stringContaining('nothing was deleted') });
    expect(readdirSync(path('persistence'))).not.toEqual([]);
    expect((await succeed('client', `ARGS=--port ${server.port} -c DBSIZE`)).stdout).toBe('100\n');
    expect(existsSync(path('.run/server.pid'))).toBe(false);
  });

  it('saves the reports of the simulator and of the gate, and fails when the gate does', async () => {
    const { make, succeed, path, readJson } = builtCheckout();
    await succeed('simulator', `ARGS=--embedded ${SMALL}`);
    expect(readJson('reports/simulator.json').run.ops).toBe(50 * 20);

    const gate = await make('gate', `ARGS=${SMALL} --warmup 0 --threshold "throughput > 1000m"`);
    expect(gate.code).toBe(2);
    expect(readJson('reports/gate.json').status).toBe('failed');
    expect(readdirSync(path('reports')).sort().join(' ')).toBe(
      'gate.html gate.json gate.md gate.xml simulator.html simulator.json',
    );
  });
});
