export const SHORTCUTS = ['convoys', 'stencils', 'unheld-keys'] as const;

/** RADISH_SIM_WITHOUT names shortcuts to do without, so that the benchmarks can measure them and the tests compare. */
export function isTaken(shortcut: (typeof SHORTCUTS)[number]): boolean {
  return !process.env.RADISH_SIM_WITHOUT?.split(',').includes(shortcut);
}
