import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, fstatSync, mkdirSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { stripVTControlCharacters } from 'node:util';

export const RUN_FOLDER = '.run';
const POLL_MS = 20;
const STOP_SECONDS = 60;

/** What tells a live process from any other that has had or will have its pid. Undefined once it has exited. */
function fingerprint(pid) {
  try {
    if (process.platform === 'linux') {
      const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
      const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
      const [state, startTicks] = [fields[0], fields[19]];
      const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim();
      return state === 'Z' ? undefined : `${pid} ${startTicks} ${boot}`;
    }
    const env = { ...process.env, LC_ALL: 'C', TZ: 'UTC' };
    const line = execFileSync('ps', ['-o', 'state=', '-o', 'lstart=', '-p', `${pid}`], { encoding: 'utf8', env });
    const [state, ...startTime] = line.trim().split(/\s+/);
    return state.startsWith('Z') ? undefined : `${pid} ${startTime.join(' ')}`;
  } catch {
    return undefined;
  }
}

/** A Node.js program that outlives make, with a pid file and a log. */
export class BackgroundProcess {
  /** `readyLine` matches what the program prints once it is listening, and captures its host and port. */
  constructor(name, command, readyLine) {
    this.name = name;
    this.command = command;
    this.readyLine = readyLine;
    this.pidFile = join(RUN_FOLDER, `${name}.pid`);
    this.recordFile = join(RUN_FOLDER, `${name}.json`);
    this.logFile = join(RUN_FOLDER, `${name}.log`);
  }

  /** The process that `start` made, if it is alive. A pid that another process has since taken does not count. */
  find() {
    try {
      const record = JSON.parse(readFileSync(this.recordFile, 'utf8'));
      return this.#isAlive(record) ? record : undefined;
    } catch {
      return undefined;
    }
  }

  async start(flags) {
    mkdirSync(RUN_FOLDER, { recursive: true });
    if (existsSync(this.recordFile) && !this.find()) this.#forget();
    const log = openSync(this.logFile, 'a');
    const logOffset = fstatSync(log).size;
    const child = spawn(process.execPath, [...this.command, ...flags], { detached: true, stdio: ['ignore', log, log] });
    closeSync(log);
    await once(child, 'spawn');
    child.unref();
    const record = { pid: child.pid, fingerprint: fingerprint(child.pid), flags, logOffset };
    try {
      // Exclusive, so that of two starts at once neither is lost track of. Private, as the flags may hold a password.
      writeFileSync(this.recordFile, JSON.stringify(record), { flag: 'wx', mode: 0o600 });
    } catch (error) {
      child.kill();
      throw error.code === 'EEXIST' ? new Error(`${this.name}: another make has just started it`) : error;
    }
    writeFileSync(this.pidFile, `${child.pid}\n`);
    return record;
  }

  /** Where it listens, or undefined while it is starting. */
  address(record) {
    const match = this.readyLine.exec(this.#output(record));
    return match ? { host: match[1], port: Number(match[2]) } : undefined;
  }

  /** Resolves with its address, however long the data takes to load. Rejects with its output if it exits. */
  async ready(record) {
    for (; this.#isAlive(record); await sleep(POLL_MS)) {
      const address = this.address(record);
      if (address) return address;
    }
    this.#forget();
    throw new Error(`${this.name}: did not start\n${this.#output(record).trim()}`);
  }

  /** Resolves, once it has exited, with whether it was running. It is never killed, as it may be saving. */
  async stop() {
    const record = this.find();
    if (record) {
      process.kill(record.pid, 'SIGTERM');
      for (const deadline = Date.now() + STOP_SECONDS * 1000; this.#isAlive(record); await sleep(POLL_MS)) {
        if (Date.now() > deadline) {
          throw new Error(`${this.name}: pid ${record.pid} still runs ${STOP_SECONDS} s after SIGTERM`);
        }
      }
    }
    this.#forget();
    return record !== undefined;
  }

  #isAlive(record) {
    return record.fingerprint !== undefined && fingerprint(record.pid) === record.fingerprint;
  }

  #output({ logOffset }) {
    return stripVTControlCharacters(readFileSync(this.logFile).subarray(logOffset).toString());
  }

  #forget() {
    for (const file of [this.pidFile, this.recordFile]) rmSync(file, { force: true });
  }
}
