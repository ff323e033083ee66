// Preloaded into a server to make it slower: after each stretch of work it spins for a share of that time.
const share = Number(process.env.SLOWER_BY ?? 0);
const growthPerSecond = Number(process.env.SLOWER_BY_PER_SECOND ?? 0);

let workedBefore = performance.eventLoopUtilization().active;
setInterval(() => {
  const worked = performance.eventLoopUtilization().active - workedBefore;
  const until = performance.now() + worked * (share + growthPerSecond * process.uptime());
  while (performance.now() < until);
  workedBefore = performance.eventLoopUtilization().active;
}, 1).unref();
