type Write = (text: string, done?: () => void) => boolean;

// Taken before any of the user's code can replace them.
const writeOut: Write = process.stdout.write.bind(process.stdout);
const writeErr: Write = (text, done) => process.stderr.write(text, done);

/** Writes a line to standard output. Users' text in it must have passed through `printable`, unless it is JSON. */
export function print(line = ''): void {
  if (process.stdout.writable) writeOut(`${line}\n`);
}

/** Writes a line to standard error. */
export function printAside(line = ''): void {
  if (process.stderr.writable) writeErr(`${line}\n`);
}

/** From now on only {@link print} reaches standard output. What a stage writes there goes to standard error. */
export function reserveStandardOutput(): void {
  process.stdout.write = process.stderr.write.bind(process.stderr);
}

/** Lets a command finish quietly, with its own exit status, when a reader such as `head` closes the pipe early. */
export function tolerateClosedPipes(onOtherError: (error: Error) => void): void {
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') onOtherError(error);
  });
  process.stderr.on('error', () => undefined);
}

/** Resolves once everything printed has left the process, which for a pipe can be long after `print` returned. */
export async function flushOutput(): Promise<void> {
  if (process.stdout.writableLength > 0) await new Promise<void>((resolve) => writeOut('', resolve));
  if (process.stderr.writableLength > 0) await new Promise<void>((resolve) => writeErr('', resolve));
}
