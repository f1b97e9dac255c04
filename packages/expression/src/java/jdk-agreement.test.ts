import { spawnSync } from 'node:child_process';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { needs } from '../../../../test-support/needs.ts';
import { type Call, disagreements, methodOf } from '../fixtures/jdk-calls.ts';
import * as languages from '../fixtures/jdk-languages.ts';
import { type Sample, samples, SAMPLES } from '../fixtures/jdk-values.ts';
import type { Method } from '../model/signature.ts';
import { ALLOWED_CLASSES, callableMethods, javaClass } from './classes.ts';

/** Raise it to search further. */
const SCALE = Number(process.env.JDK_SAMPLES ?? 1);

// Later JDKs print doubles and find word boundaries differently, and Orca runs on 17.
const hasJdk17 = needs('java') && spawnSync('java', ['--version'], { encoding: 'utf8' }).stdout.includes(' 17.');

function callsOf(method: Method, pools: Sample[][], count: number): Call[] {
  const values = fc.tuple(...pools.map((pool) => fc.constantFrom(...pool)));
  const drawn = fc.sample(values, { seed: 1, numRuns: count * SCALE, unbiased: true });
  return [...new Map(drawn.map((each) => [String(each), each])).values()].map((each) => [method, each]);
}

const UNREPEATABLE = /^(random|randomUUID|now)\(|^new\(\)$|^(DayOfWeek|ChronoUnit)\.hashCode/;
const SIZED = /^(repeat|indent|ensureCapacity)$/;

function everyMethod(): Call[] {
  return [...ALLOWED_CLASSES, 'Float', 'ArrayList'].flatMap((owner) => {
    const type = javaClass(owner);
    const constructors = ALLOWED_CLASSES.includes(owner) ? type.constructors : [];
    return [...callableMethods(type, false), ...constructors].flatMap((method) => {
      const { key, name, isStatic, parameters } = method;
      const pools = [...(isStatic ? [] : [owner]), ...parameters].map((each) => SAMPLES[each]);
      const isIdentity = owner === 'Random' && /^(equals|hashCode|toString)$/.test(name);
      const isOutOfReach =
        owner === 'SimpleDateFormat' || (owner === 'Float' && isStatic) || key.startsWith('format(Locale');
      if (isIdentity || isOutOfReach || UNREPEATABLE.test(key) || UNREPEATABLE.test(`${owner}.${key}`)) return [];
      if (owner === 'Random' && method.returns === 'void') return [];
      if (SIZED.test(name)) pools[1] = samples('int', '-2 0 3');
      return pools.every((pool) => pool !== undefined) ? callsOf(method, pools, 25) : [];
    });
  });
}

/** Java allows these an error of one unit in the last place, and the two platforms use it differently. */
const INEXACT = /^(a?sin|a?cos|a?tan|sinh|cosh|tanh|hypot|cbrt|atan2|expm1|log1p)$/;

function expectAgreement(calls: Call[], timeZone?: string) {
  const numberIn = (text: string) => Number(text.slice(1, -1));
  const found = disagreements(calls, timeZone).filter(
    ({ method, ours, java }) => !(INEXACT.test(method.name) && Math.abs(numberIn(ours) / numberIn(java) - 1) < 5e-16),
  );
  expect(calls.length).toBeGreaterThan(500);
  expect(found.map(({ expression, ours, java }) => `${expression} is ${ours}, not ${java}`)).toEqual([]);
}

describe.runIf(hasJdk17)('beside the JDK', { timeout: 300_000 }, () => {
  it('every method of the allowed classes gives the same answers', () => expectAgreement(everyMethod()));

  it('regular expressions match, split and replace alike', () => {
    const { SUBJECTS, PATTERNS, REPLACEMENTS } = languages;
    const replaceAll = methodOf('String', 'replaceAll(String,String)');
    expectAgreement([
      ...SUBJECTS.flatMap((text) => PATTERNS.map((pattern): Call => [replaceAll, [text, pattern, ['String', '<$0>']]])),
      ...callsOf(replaceAll, [SUBJECTS, PATTERNS, REPLACEMENTS], 1000),
      ...callsOf(methodOf('String', 'matches(String)'), [SUBJECTS, PATTERNS], 1000),
      ...callsOf(methodOf('String', 'split(String,int)'), [SUBJECTS, PATTERNS, samples('int', '-1 0 1 2')], 1000),
    ]);
  });

  it('numbers print, format and raise to powers alike', () => {
    const drawn = (type: string, numbers: fc.Arbitrary<number>) =>
      samples(type, fc.sample(numbers, { seed: 1, numRuns: 500 * SCALE, unbiased: true }).map(String));
    const everyday = drawn(
      'double',
      fc.integer({ min: -9999, max: 99_999 }).map((whole) => whole / 1000),
    );
    expectAgreement([
      ...callsOf(methodOf('String', 'format(String,Object...)'), [languages.FORMATS, languages.FORMATTED], 4000),
      ...callsOf(methodOf('Double', 'toString()'), [drawn('double', fc.double())], 500),
      ...callsOf(methodOf('Float', 'toString()'), [drawn('float', fc.float())], 500),
      ...callsOf(methodOf('Math', 'pow(double,double)'), [everyday, samples('double', '2 3 0.5 -1 1.5')], 300),
    ]);
  });

  it.each(['UTC', 'America/Los_Angeles'])('dates are written and read alike in %s', (timeZone) => {
    const { DATE_PATTERNS, DATE_TEXTS } = languages;
    const calls = [
      ...callsOf(methodOf('SimpleDateFormat', 'format(Date)'), [DATE_PATTERNS, SAMPLES.Date!], 600),
      ...callsOf(methodOf('SimpleDateFormat', 'parse(String)'), [DATE_PATTERNS, DATE_TEXTS], 2000),
      ...callsOf(methodOf('Date', 'parse(String)'), [DATE_TEXTS], 200),
    ];
    expectAgreement(calls, timeZone);
  });
});
