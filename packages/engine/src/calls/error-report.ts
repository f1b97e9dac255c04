import { UsageError, type Values } from '@org/core';
import { isRetryable, messageOf, type Secrets } from '@org/core/runtime';
import type { ErrorReport } from '../ports/events.ts';

const FRAME = /^\s+at (?:async )?(?:.*? \()?((?:file:\/\/|\/|[A-Za-z]:[\\/]).*):(\d+):(\d+)\)?$/;
const LIBRARY = /\/node_modules\/|\/packages\/(core|loader|stage-kit|expression|engine|testkit|host)\/(src|dist|bin)\//;
const TEST_FILE = /\.test\.[cm]?[jt]s$|\/fixtures\//;
const MAX_CAUSES = 5;

function toPath(location: string): string {
  const path = location.replace(/\?.*$/, '');
  return path.startsWith('file://') ? decodeURIComponent(path.replace(/^file:\/\/(\/(?=[A-Za-z]:))?/, '')) : path;
}

function findSite(stack: string): ErrorReport['site'] {
  for (const text of stack.split('\n')) {
    const [, location, line, column] = FRAME.exec(text) ?? [];
    if (location === undefined) continue;
    const file = toPath(location);
    const slashed = file.replaceAll('\\', '/');
    const isAuthors = !LIBRARY.test(slashed) || (TEST_FILE.test(slashed) && !slashed.includes('/node_modules/'));
    if (isAuthors) return { file, line: Number(line), column: Number(column) };
  }
  return undefined;
}

/** The error and what caused it, outermost first. */
function chainOf(thrown: unknown): Partial<Error>[] {
  const chain: Partial<Error>[] = [];
  for (let error = thrown; typeof error === 'object' && error !== null && chain.length < MAX_CAUSES;) {
    chain.push(error);
    error = (error as Error).cause;
  }
  return chain;
}

export function reportError(thrown: unknown, secrets: Secrets): ErrorReport {
  const chain = chainOf(thrown);
  const { name, stack } = chain[0] ?? {};
  const site = chain.map((error) => findSite(String(error.stack))).find((found) => found !== undefined);
  return {
    name: typeof name === 'string' ? name : 'Error',
    message: secrets.maskText(messageOf(thrown)),
    // An HTTP library wraps the error of an unmocked request in one of its own.
    usage: chain.some((error) => error instanceof UsageError),
    retryable: isRetryable(thrown),
    ...(site && { site }),
    ...(typeof stack === 'string' && { stack: secrets.maskText(stack) }),
  };
}

/** The `exception` that Orca leaves in a context, and from which Deck shows `details.errors`. */
export function toException(error: ErrorReport, operation: string, timestamp: number): Values {
  const details = { error: 'Unexpected Task Failure', errors: [error.message] };
  return { exceptionType: error.name, operation, details, shouldRetry: false, timestamp };
}
