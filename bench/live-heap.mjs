// Preloaded into the generator, with --expose-gc: prints what its heap holds after a full collection, every 10 s.
setInterval(() => {
  globalThis.gc();
  console.log(`live heap ${process.memoryUsage().heapUsed}`);
}, 10_000).unref();
