/** Set for a command that `--watch` started. */
export const WATCHED = 'TESTKIT_WATCHED';

/** Tells the process that watches, if there is one, which files this command used. */
export async function tellWatcher(): Promise<void> {
  if (!process.env[WATCHED] || !process.connected) return;
  const { filesRead, loadedFiles } = await import('@org/stage-kit/loader');
  await new Promise((resolve) => process.send?.([...filesRead(), ...loadedFiles()], resolve));
}
