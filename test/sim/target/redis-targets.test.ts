import { expect, test } from 'vitest';
import { makeCertificates } from '../../support/certificates.js';
import { freePort } from '../../support/free-port.js';
import { describeWith, launchRedis } from '../../support/redis.js';
import { connectTo, scratchFile, sim, simJson } from '../../support/simulator.js';

const SMALL = '--num-keys 30 --num-ops 200';

async function expectCleanRun(...flags) {
  const { code, report } = await simJson('loadrun', SMALL, ...flags);
  expect([code, report.target.dialect, report.run.ops, report.run.errors]).toEqual([0, 'redis', 2000, 0]);
  return report;
}

async function expectRefusal(message, ...flags) {
  expect(await sim('loadrun', SMALL, ...flags)).toMatchObject({ code: 3, stderr: expect.stringMatching(message) });
}

describeWith('redis-server', 'real Redis', () => {
  test('with a password and a database; a wrong password exits 3 before any load', async () => {
    const { port } = await launchRedis(['--requirepass', 'secret']);
    await expectRefusal(/refused the credentials: WRONGPASS/, `--url redis://:wrong@127.0.0.1:${port}`);
    await expectRefusal(/needs a password/, `--port ${port}`);
    const client = await connectTo(port, 'redis', { password: 'secret' });
    expect(await client.request('INFO', 'keyspace')).not.toContain('keys=');
    const { target } = await expectCleanRun(`--url redis://:secret@127.0.0.1:${port}/3`);
    expect(target.url).toBe(`redis://127.0.0.1:${port}/3`);
    expect((await client.request('INFO', 'keyspace')).match(/^db\d+/gm)).toEqual(['db3']);
  });

  test('with an ACL user who has only some keys and no dangerous command', async () => {
    const { port } = await launchRedis([
      '--requirepass',
      'other',
      '--user',
      'tester',
      'on',
      '>secret',
      '~t:*',
      '+@all',
      '-@dangerous',
    ]);
    const { run } = await expectCleanRun(`--port ${port} --user tester --password secret --key-prefix t:`);
    expect(run.timeline[0].serverMemoryBytes).toBeNull();
  });

  test('on a Unix socket', async () => {
    const path = scratchFile('redis.sock');
    await launchRedis(['--unixsocket', path]);
    await expectCleanRun(['--url', `unix://${path}`]);
  });

  test('that lacks a command, which is left out and named', async () => {
    const { port } = await launchRedis(['--rename-command', 'LCS', '']);
    expect((await expectCleanRun(`--port ${port}`)).config.leftOut).toContain('string.lcs (LCS)');
  });

  test('with TLS and a client certificate signed by an intermediate CA', async () => {
    const [file, port] = [makeCertificates(), await freePort()];
    const files = [
      '--tls-cert-file',
      file('server.pem'),
      '--tls-key-file',
      file('server.key'),
      '--tls-ca-cert-file',
      file('root.pem'),
    ];
    await launchRedis(['--tls-port', `${port}`, ...files]);
    const url = `--url rediss://127.0.0.1:${port}`;
    const [trust, identity] = [
      ['--cacert', file('root.pem')],
      ['--cert', file('chain.pem'), '--key', file('client.key')],
    ];
    await expectCleanRun(url, trust, identity, '--num-keys 2000 --types string,hash --threads 2 --refresh-every 50');
    await expectCleanRun(url, '--insecure', identity);
    await expectRefusal(/--cacert/, url, identity);
    await expectRefusal(/certificate|reset|closed/, url, trust);
    expect((await sim('load', url, ['--cert', file('chain.pem'), '--key', file('server.key')])).code).toBe(2);
  });
});
