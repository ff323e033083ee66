// The least that a client can do to time an open loop, and so what the machine alone adds to a mock's delays.
// Arguments: port, operations a second, seconds of warm-up, seconds. Prints the measured latencies as JSON.
import { once } from 'node:events';
import { connect } from 'node:net';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';

const POLL_MS = 2;

const [port, rate, warmupSeconds, seconds] = process.argv.slice(2).map(Number);
const request = Buffer.from('*2\r\n$5\r\nS_GET\r\n$5\r\nstr_1\r\n');
let answeredAt;
const onread = {
  buffer: Buffer.alloc(1024),
  callback() {
    answeredAt = performance.now();
  },
};
const socket = connect({ host: '127.0.0.1', port, noDelay: true, onread });
await once(socket, 'connect');

const latencies = [];
const startAt = performance.now();
for (let index = 0; index < rate * (warmupSeconds + seconds); index++) {
  const dueAt = startAt + (1000 * index) / rate;
  const sleepMs = dueAt - POLL_MS - performance.now();
  if (sleepMs >= 1) await sleep(sleepMs);
  while (performance.now() < dueAt);
  answeredAt = undefined;
  socket.write(request);
  while (answeredAt === undefined) await nextTurn();
  latencies.push(answeredAt - dueAt);
}
socket.destroy();
console.log(JSON.stringify(latencies.slice(rate * warmupSeconds)));
