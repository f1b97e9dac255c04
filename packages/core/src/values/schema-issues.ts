import type { z } from 'zod';
import { formatPath } from './json.ts';

/** One line for each thing that a schema refused, starting with its path below `root`. */
export function describeIssues(error: Pick<z.ZodError, 'issues'>, root: readonly PropertyKey[] = []): string[] {
  return error.issues.map((issue) => {
    const place = formatPath([...root, ...issue.path]);
    const missing = issue.code === 'invalid_type' && issue.message.endsWith('received undefined');
    const problem = missing ? `missing (expected ${issue.expected})` : issue.message.replace(/^Invalid input: /, '');
    return place === '' ? problem : `${place}: ${problem}`;
  });
}
