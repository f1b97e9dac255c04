import { createRequire } from 'node:module';
import Ajv from 'ajv';
import { afterEach, expect, test, vi } from 'vitest';
import { RULES } from '../features/lint/rule-list.ts';
import { showProgress } from '../terminal/progress.ts';
import { colorsFor } from '../terminal/text.ts';
import { formatAnnotation } from './github.ts';
import { formatJunit } from './junit.ts';
import { formatSarif } from './sarif.ts';

afterEach(() => void vi.useRealTimers());

test('JUnit counts failures and errors apart, and keeps markup as text', () => {
  const xml = formatJunit([
    { file: 'a.ts', name: '<b> & "c"\0', seconds: 1, problem: { kind: 'failure', message: 'one\ntwo', detail: ']]>' } },
    { file: 'b.ts', name: 'b', seconds: 0.5, problem: { kind: 'error', message: 'bad', detail: '' } },
  ]);
  expect(xml).toContain('<testsuites name="testkit" tests="2" failures="1" errors="1" time="1.500">');
  expect(xml).toContain('name="&#60;b&#62; &#38; &#34;c&#34;\ufffd"');
  expect(xml).toContain('<failure message="one&#10;two">]]&#62;</failure>');
});

test('an annotation is one line, whatever its title and message hold', () => {
  const line = formatAnnotation({ severity: 'error', title: 'a, b: c', message: '50%\nmore', file: 'p.json', line: 3 });
  expect(line).toMatch(/^::error file=\S*p\.json,line=3,title=a%2C b%3A c::50%25%0Amore$/);
});

test('a SARIF result points to its rule and to an encoded path', () => {
  const finding = {
    file: 'my file.json',
    line: 2,
    column: 3,
    rule: 'broken-ref-id',
    severity: 'error',
    message: 'm',
  } as const;
  const [{ tool, results }] = JSON.parse(formatSarif([finding], RULES)).runs;
  expect(tool.driver.rules[results[0].ruleIndex].id).toBe('broken-ref-id');
  expect(results[0].locations[0].physicalLocation.artifactLocation.uri).toMatch(/my%20file\.json$/);
});

test('only a terminal gets colours, and NO_COLOR wins over everything', () => {
  const isColored = (isTTY: boolean, env: NodeJS.ProcessEnv) => colorsFor({ isTTY }, env).red('x') !== 'x';
  expect([isColored(true, {}), isColored(false, { FORCE_COLOR: '1' })]).toEqual([true, true]);
  expect([isColored(false, {}), isColored(true, { NO_COLOR: '1', FORCE_COLOR: '1' })]).toEqual([false, false]);
});

test('a log gets progress only once a run is slow, and none after it ends', () => {
  vi.useFakeTimers();
  const lines: unknown[] = [];
  const progress = showProgress('p.json', { write: (line) => lines.push(line) > 0 });
  progress.onEvent({
    type: 'stageStarted',
    at: 0,
    executionId: 'e',
    stageId: 's',
    stage: 'Bake',
    stageType: 'bake',
    refId: '1',
  });
  vi.advanceTimersByTime(4000);
  expect(lines).toEqual([]);
  vi.advanceTimersByTime(2000);
  progress.stop();
  vi.advanceTimersByTime(60_000);
  expect(lines).toEqual(['p.json: 0 stages ended, 0 calls, at 0s, in "Bake"\n']);
});

test('SARIF meets its schema, escapes what a viewer would expand, and names the files that were refused', () => {
  const require = createRequire(import.meta.url);
  const ajv = new Ajv({ schemaId: 'auto', meta: require('ajv/lib/refs/json-schema-draft-04.json') });
  const validate = ajv.compile(require('@microsoft/jest-sarif/lib/schemas/sarif-2.1.0-rtm.5.json'));
  const finding = { file: 'é b/#1.json', line: 2, column: 3, rule: 'a', severity: 'error', message: '${x[0]}(y) {0}' };
  const findings = [finding, { ...finding, file: '-', message: '[see](here)' }];
  const refusals = [{ file: 'big.json', message: 'Too large.' }];
  const log = JSON.parse(formatSarif(findings, { a: { severity: 'error', finds: 'A' } }, refusals));
  expect(validate(log), JSON.stringify(validate.errors)).toBe(true);
  expect(validate({ ...log, runs: [{ ...log.runs[0], columnKind: 'bytes' }] })).toBe(false);

  const [{ results, invocations, columnKind }] = log.runs;
  expect(results.map(({ message }) => message.text)).toEqual(['${{x[0]}}(y) {{0}}', '\\[see\\](here)']);
  expect(columnKind).toBe('utf16CodeUnits');
  expect(invocations).toMatchObject([
    { executionSuccessful: false, toolExecutionNotifications: [{ message: { text: 'Too large.' } }] },
  ]);
});
