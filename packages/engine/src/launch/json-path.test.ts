import { expect, test } from 'vitest';
import { readJsonPath } from './json-path.ts';

const body = { job: { state: 'done', 'a.b': 1, steps: [{ ok: true }, { ok: false }], none: null } };

test.each([
  ['$.job.state', 'done'],
  ['job.state', 'done'],
  ["$['job']['a.b']", 1],
  ['$.job.steps[-1].ok', false],
  ['$.job.steps.length()', 2],
  ['$.job.none', null],
  ['$.job.missing.deeper', undefined],
  ['$.job.state.length', undefined],
  ['$.constructor', undefined],
  ['$..state', ['done']],
  ['$.job.steps[?(@.ok == true)].ok', [true]],
])('%s gives %j', async (path, expected) => expect(await readJsonPath(body, path)).toEqual(expected));

test('a malformed path is refused', () => expect(readJsonPath(body, '$.job[')).rejects.toThrow('is no JSON path'));
