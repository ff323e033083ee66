/** The same in all three programs. */
export const ExitCode = { passed: 0, failed: 1, badInput: 2, unreachable: 3, SIGINT: 130, SIGTERM: 143 } as const;
