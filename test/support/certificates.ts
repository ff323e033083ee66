import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from './processes.js';

/** A root CA, a server certificate from it, and a client certificate from an intermediate CA. */
export function makeCertificates(serverNames = 'IP:127.0.0.1') {
  const folder = scratchFolder();
  function issue(name, issuer, extension) {
    const signer = issuer ? `-CA ${issuer}.pem -CAkey ${issuer}.key` : '';
    const key = `-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout ${name}.key`;
    const line = `req -x509 -days 2 -subj /CN=${name} ${key} -out ${name}.pem -addext ${extension} ${signer}`;
    execFileSync('openssl', line.trim().split(' '), { cwd: folder, stdio: 'pipe' });
  }
  issue('root', undefined, 'keyUsage=keyCertSign');
  issue('intermediate', 'root', 'keyUsage=keyCertSign');
  issue('server', 'root', `subjectAltName=${serverNames}`);
  issue('client', 'intermediate', 'extendedKeyUsage=clientAuth');
  const file = (name) => join(folder, name);
  writeFileSync(file('chain.pem'), ['client.pem', 'intermediate.pem'].map((name) => readFileSync(file(name))).join(''));
  return file;
}
