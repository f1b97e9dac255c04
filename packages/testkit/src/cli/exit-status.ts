/** The exit statuses of every command. */
export const EXIT = {
  /** Everything was as expected. */
  ok: 0,
  /** A run was not as expected, or there are findings. */
  failed: 1,
  /** Bad usage or input. */
  badInput: 2,
} as const;

export type ExitStatus = (typeof EXIT)[keyof typeof EXIT];

/** Sets the process's exit status, unless it already has a worse one. */
export function raiseExitStatus(status: ExitStatus): void {
  process.exitCode = Math.max(Number(process.exitCode ?? EXIT.ok), status);
}
