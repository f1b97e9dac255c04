import { deepStrictEqual } from 'node:assert';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { setFlagsFromString } from 'node:v8';
import * as expression from '@org/expression';
import { type Benchmark, type Figure, fromRoot, median } from './measure.ts';

interface Peer {
  SpelExpressionEvaluator: { compile(text: string): { eval(context: object): unknown } };
}

type Values = Record<string, unknown>;

const ROUNDS = 15;
const ROUND_MS = 100;

const { compile, createScope, parseJson, toPlain } = expression;
const { SpelExpressionEvaluator: peer } = createRequire(import.meta.url)('spel2js') as Peer;
const read = (name: string): string => readFileSync(fromRoot(`conformance/cases/${name}`), 'utf8');

/** spel2js knows nothing of Orca, so it is given every root name ready-made, in one plain object. */
function peerContext(scope: expression.Scope): object {
  const execution = JSON.parse(read('execution.json')) as { stages: { outputs: Values }[] };
  const outputs = Object.assign({}, ...execution.stages.map((stage) => stage.outputs)) as Values;
  return { ...outputs, ...(toPlain(compile('${#root}').evaluate(scope).result) as Values), execution };
}

/** Passes a second, by this process's CPU time, which other work on the machine disturbs less than the wall clock. */
function rateOf(pass: () => void): number {
  const started = process.cpuUsage();
  const until = performance.now() + ROUND_MS;
  let passes = 0;
  for (; performance.now() < until; passes++) pass();
  const { user, system } = process.cpuUsage(started);
  return passes / ((user + system) / 1e6);
}

function compare(name: string, atLeast: number, count: number, ours: () => void, theirs: () => void): Figure {
  const rounds = Array.from({ length: 2 * ROUNDS }, () => [rateOf(ours), rateOf(theirs)]).slice(ROUNDS);
  const [own = NaN, other = NaN] = [0, 1].map((side) => median(rounds.map((round) => round[side] ?? NaN)) * count);
  const detail = `${Math.round(own)} against ${Math.round(other)} expressions a second, over ${count} expressions`;
  return { name, value: own / other, target: { atLeast }, detail };
}

const THOUSAND = "'x'.repeat(1000).toCharArray()";
const RUNAWAYS = [
  "'a'.repeat(50) matches '(a+)+b'",
  "'a'.repeat(100000).replaceAll('.*.*.*b', '')",
  `${THOUSAND}.![${THOUSAND}.![${THOUSAND}.![1]]]`,
  `${THOUSAND}.![#x = {#x, #x}]`,
  `${THOUSAND}.!['x'.repeat(9000000).toUpperCase()]`,
];

function slowestRunaway(): Figure {
  const seconds = RUNAWAYS.map((runaway) => {
    const started = performance.now();
    deepStrictEqual(compile(`\${${runaway}}`).evaluate(createScope()).failures[0]?.level, 'ERROR');
    return (performance.now() - started) / 1000;
  });
  const detail = `the slowest of ${RUNAWAYS.length} regular expressions and projections`;
  return { name: 'A runaway ends in an error', value: Math.max(...seconds), unit: 's', target: { atMost: 2 }, detail };
}

const benchmark: Benchmark = async () => {
  // In most runs V8 otherwise takes spel2js's short-lived trees for long-lived, which makes it five times slower.
  setFlagsFromString('--no-allocation-site-pretenuring');
  const templates = JSON.parse(read('speed-set.json')) as string[];
  const bare = templates.map((template) => template.slice(2, -1).trim());
  const scope = createScope({ execution: parseJson(read('execution.json')), stage: 'Notify' });
  const context = peerContext(scope);
  const ours = templates.map((template) => compile(template));
  const theirs = bare.map((text) => peer.compile(text));
  deepStrictEqual(
    ours.map((template) => JSON.stringify(template.evaluate(scope).result)),
    theirs.map((compiled) => JSON.stringify(compiled.eval(context))),
  );
  return [
    compare(
      'Parse and evaluate, against spel2js',
      10,
      templates.length,
      () => templates.forEach((template) => compile(template).evaluate(scope)),
      () => bare.forEach((text) => peer.compile(text).eval(context)),
    ),
    compare(
      'Evaluate a compiled expression, against spel2js',
      3,
      templates.length,
      () => ours.forEach((template) => template.evaluate(scope)),
      () => theirs.forEach((compiled) => compiled.eval(context)),
    ),
    slowestRunaway(),
  ];
};

export default benchmark;
