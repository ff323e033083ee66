import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { Server } from 'node:net';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { readConfigFile } from '../../src/server/config-file.js';
import { DEFAULTS } from '../../src/server/options.js';
import { freePort } from '../support/free-port.js';
import { launchProgram, launchServer, programPath, projectRoot, scratchFolder, until } from '../support/processes.js';
import { exchange } from './support/client.js';
import { connectTo, expectReplies, serve } from './support/servers.js';

const run = (args, cwd = scratchFolder()) => launchProgram('radish-server', args, { cwd });

function folderWithConfig(content) {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'radish.yml'), content);
  return folder;
}

const readConfig = (content) => readConfigFile(join(folderWithConfig(content), 'radish.yml'));

describe('radish-server', () => {
  test.each(['SIGINT', 'SIGTERM'])('exits 0 on %s with clients connected, and keeps the data', async (signal) => {
    const cwd = scratchFolder();
    const server = await launchServer([], { cwd });
    await (await connectTo(server)).send('S_SET k v');
    await exchange(server.port, '');
    expect(await server.stop(signal)).toMatchObject({
      code: 0,
      stderr: '',
      stdout: expect.stringMatching(/^[^\n]*\n$/),
    });
    expect(readdirSync(join(cwd, 'persistence'))).toEqual(['log-000001.radish']);
    expect(await (await connectTo(await launchServer([], { cwd }))).send('S_GET k')).toBe('v');
  });

  test('takes its address as arguments, and writes nothing with --in-memory', async () => {
    const [port, cwd] = [await freePort(), scratchFolder()];
    const server = run(['127.0.0.1', `${port}`, '--in-memory'], cwd);
    await until(() => server.stdout.includes(`listening on 127.0.0.1:${port}\n`));
    expect(await exchange(port, 'S_SET k v\n')).toBe('+OK\r\n');
    expect(readdirSync(cwd)).toEqual([]);
  });

  test('points Redis clients to their dialect, unless it speaks that', async () => {
    expect((await launchServer()).stdout).toContain('for Redis clients use --dialect redis');
    expect((await launchServer(['--in-memory', '--dialect', 'redis'])).stdout).not.toContain('--dialect');
  });

  test('exits when the parent that forked it goes', async () => {
    const child = fork(programPath('radish-server'), ['--in-memory', '--port', '0'], {
      cwd: scratchFolder(),
      silent: true,
      execArgv: [],
    });
    onTestFinished(() => child.kill('SIGKILL'));
    await once(child.stdout, 'data');
    child.disconnect();
    expect(await once(child, 'exit')).toEqual([0, null]);
  });

  test.each([
    ['--port 70000', '--port'],
    ['--port 0 --dialect klingon', '--dialect'],
    ['--port 0 --fsync never', '--fsync'],
    ['--port 0 --max-memory lots', '--max-memory'],
    ['--port 0 --config none.yml', 'cannot read none.yml: no such file'],
    ['--port 0 --dialect json-line --password x', 'no AUTH'],
    ['--port 0 9001', 'write --port 9001'],
  ])('exits 2 for %s', async (args, message) => {
    const { code, stderr } = await run(args.split(' ')).exited;
    expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
    expect(stderr.trim().split('\n')).toHaveLength(1);
  });

  test('exits 1 with the cause if the port is taken or the directory is a file', async () => {
    const { port } = await serve();
    const taken = await run(['--port', `${port}`]).exited;
    expect(taken).toMatchObject({
      code: 1,
      stderr: `radish-server: cannot listen on 127.0.0.1:${port}: the address is in use\n`,
    });
    const file = await run(['--port', '0', '--dir', 'radish.yml'], folderWithConfig('')).exited;
    expect(file).toMatchObject({
      code: 1,
      stderr: 'radish-server: cannot keep data in radish.yml: it is not a directory\n',
    });
  });

  test.each([
    [undefined, 1],
    ['secret', 0],
  ])('beyond loopback with password %s gives %i warning', async (password, count) => {
    // The socket stays on loopback and only reports another address.
    const { address } = Server.prototype;
    const spy = vi.spyOn(Server.prototype, 'address').mockImplementation(function () {
      return { ...address.call(this), address: '0.0.0.0' };
    });
    onTestFinished(() => spy.mockRestore());
    const warnings = [];
    await serve({ password, onWarning: (text) => warnings.push(text) });
    expect(warnings).toEqual(new Array(count).fill(expect.stringContaining('no password')));
  });
});

describe('radish.yml', () => {
  const shipped = readFileSync(join(projectRoot, 'radish.yml'), 'utf8');

  test('as shipped states the defaults', () => {
    expect(readConfig(shipped)).toMatchObject({ options: DEFAULTS, idleSettings: [] });
  });

  test.each([
    ['a BOM and CRLF', Buffer.from(`\ufeff${shipped.replaceAll('\n', '\r\n')}`)],
    ['UTF-16', Buffer.from(`\ufeff${shipped}`, 'utf16le')],
    ['big-endian UTF-16', Buffer.from(`\ufeff${shipped}`, 'utf16le').swap16()],
    ['a quoted port', shipped.replace('9000', '"9000"')],
  ])('reads the same with %s', (_form, content) => {
    expect(readConfig(content)).toEqual(readConfig(shipped));
  });

  test('reports every mistake with its line', () => {
    const content =
      'network:\n  prot: 1\n  port: 1.5\n  password: 1234\npersistance:\n  dir: x\ndata_limits:\n  max_memory: lots\n';
    expect(() => readConfig(content)).toThrow(
      /:2: network.prot: .*"port".*\n.*:3: network.port: .*\n.*:4: network.password: [^1]*\n.*:5: persistance: .*"persistence".*\n.*:8: /,
    );
  });

  test("takes the Julia server's settings, and names the idle ones in one notice", async () => {
    const cwd = folderWithConfig(`
persistence: { dir: kept, snapshots_subdir: snapshots, aof_subdir: aof, aof_filename: radish.aof, num_snapshot_shards: 256 }
background_tasks: { sync_interval_sec: 5, cleaner_interval_sec: 0.1 }
concurrency: { num_lock_shards: 256 }
ttl_cleanup: { sample_percentage: 0.1 }
data_limits: { list_display_limit: 2 }`);
    const server = await launchServer([], { cwd });
    await expectReplies(await connectTo(server), [
      ['RPUSH l a b c', 3],
      ['L_GET l', ['a', 'b']],
    ]);
    expect((await server.stop()).stderr).toMatch(
      /^[^\n]*num_snapshot_shards.*sync_interval_sec.*num_lock_shards.*sample_percentage\n$/,
    );
    expect(readdirSync(cwd)).toContain('kept');
  });

  test.each([
    ['file', [], ''],
    ['environment', [], 'environment'],
    ['flag', ['--password', 'flag'], 'environment'],
  ])('yields to what is more specific: the %s wins', async (winner, args, variable) => {
    const cwd = folderWithConfig('network: { password: file }\npersistence: { enabled: false }');
    const server = await launchServer(args, { cwd, env: { RADISH_PASSWORD: variable } });
    expect(await (await connectTo(server)).send(`AUTH ${winner}`)).toBe('+OK');
    expect(readdirSync(cwd)).toEqual(['radish.yml']);
  });
});
