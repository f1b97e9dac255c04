import { isDeepStrictEqual } from 'node:util';
import { getKey } from '@org/expression';
import type { Values } from '@org/stage-kit';
import { createSecrets, isCredential, type Secrets, withoutScheme } from '@org/stage-kit/runtime';
import { shorten } from '../../../terminal/text.ts';
import { type Field, fieldsIn, onlyReads, replyFields, sentFields, targetOf, urlOf } from './requests.ts';
import { type Call, describeCall, type Exchange, type Problem, type Trial } from './trial.ts';

const show = (value: unknown): string => (value === undefined ? 'nothing' : shorten(JSON.stringify(value), 60));
const resultOf = ({ end }: Call): string => (end?.error ? 'an error' : (end?.status ?? 'nothing'));

/** The first key in which two maps differ. */
function valueDifference(place: string, one: object = {}, other: object = {}): string | undefined {
  const [a, b] = [new Map(Object.entries(one)), new Map(Object.entries(other))];
  const key = [...a.keys(), ...b.keys()].find((each) => !isDeepStrictEqual(a.get(each), b.get(each)));
  return key === undefined ? undefined : `${place}.${key} is ${show(b.get(key))}, not ${show(a.get(key))}`;
}

/** The first call of `other` whose result differs from that in `one`. */
export function resultDifference(one: Trial, other: Trial): string | undefined {
  for (const [index, call] of other.calls.entries()) {
    const usual = one.calls[index];
    if (usual?.point !== call.point) return `${call.point} is called${usual ? `, not ${usual.point}` : ' too'}`;
    if (resultOf(usual) !== resultOf(call)) return `${call.point} returns ${resultOf(call)}, not ${resultOf(usual)}`;
    for (const place of ['context', 'outputs'] as const) {
      const difference = valueDifference(place, usual.end?.[place], call.end?.[place]);
      if (difference) return `after ${call.point}, ${difference}`;
    }
  }
  const missing = other.rejoined ? undefined : one.calls[other.calls.length];
  return missing && `${missing.point} is never called`;
}

/** What makes two requests the same. Where a stage's requests differ from run to run, it is only their route. */
export type Identify = (exchange: Exchange) => string;

/** The first request of `other` that `one` does not have, or has fewer times. */
export function extraRequest(
  one: readonly Exchange[],
  other: readonly Exchange[],
  identify: Identify,
  mayRepeat: (exchange: Exchange) => boolean = () => false,
): Exchange | undefined {
  const left = new Map<string, number>();
  for (const exchange of one) left.set(identify(exchange), (left.get(identify(exchange)) ?? 0) + 1);
  return other.find((exchange) => {
    const count = left.get(identify(exchange));
    left.set(identify(exchange), (count ?? 0) - 1);
    return count === undefined || (count <= 0 && !mayRepeat(exchange));
  });
}

/** Compares the baseline with a trial that got the same replies in another process. */
export function stateOutsideContext(usual: Trial, trial: Trial, identify: Identify): Problem[] {
  // A new process may fill a cache again, so a read that was made before does not count.
  const extra = extraRequest(usual.exchanges, trial.exchanges, identify, onlyReads);
  const difference = extra
    ? `${extra.call.point} sends ${targetOf(extra)} as it otherwise does not`
    : resultDifference(usual, trial);
  if (difference === undefined) return [];
  const when = trial.faults.includes('second-run')
    ? 'in its second run in a process'
    : 'when another replica takes over';
  const message = `The stage keeps state outside its context: ${when}, ${difference}. Return what a later call needs as context.`;
  return [
    { kind: 'state-outside-context', subject: '', message, evidence: `The replies are the same, yet ${difference}.` },
  ];
}

function sinceRestart({ calls }: Trial): Call[] {
  const restarts = calls.at(-1)?.restarts;
  return calls.filter((call) => call.restarts === restarts && call.hook === 'execute');
}

function outputsOf(calls: readonly Call[]): object {
  return Object.fromEntries(calls.flatMap(({ end }) => Object.entries(end?.outputs ?? {})));
}

function restartDifference(trial: Trial, clean: Trial, identify: Identify, isSteady: boolean): string | undefined {
  const [calls, cleanCalls] = [sinceRestart(trial), sinceRestart(clean)];
  const [sent, cleanSent] = [calls.flatMap((call) => call.exchanges), cleanCalls.flatMap((call) => call.exchanges)];
  const skipped = extraRequest(sent, cleanSent, identify);
  if (skipped) return `the stage leaves out a ${targetOf(skipped)} that a new run would send`;
  const added = extraRequest(cleanSent, sent, identify);
  if (added) return `the stage sends a ${targetOf(added)} that a new run would not`;
  if (trial.rejoined || clean.rejoined) return undefined;
  const [ending, cleanEnding] = [trial.endings.at(-1), clean.endings.at(-1)];
  if (ending !== cleanEnding) return `the stage ends as ${ending}, where a new run would end as ${cleanEnding}`;
  return isSteady ? valueDifference('outputs', outputsOf(cleanCalls), outputsOf(calls)) : undefined;
}

const listKeys = ({ staleKeys }: Trial): string => staleKeys.map((key) => `context.${key}`).join(', ');

/** Compares a restarted stage with a clean one, from whose context the restart took all that calls had stored. */
export function staleContext(trial: Trial, clean: Trial, identify: Identify, isSteady: boolean): Problem[] {
  const difference = restartDifference(trial, clean, identify, isSteady);
  if (difference === undefined) return [];
  const message = `A restart reuses ${listKeys(trial)}: ${difference}. Orca keeps the context, so clear it in prepareForRestart.`;
  return [{ kind: 'stale-context', subject: '', message, evidence: `Because of ${listKeys(trial)}, ${difference}.` }];
}

/** Stale context that changes only how long the stage takes may be meant, as when a wait is taken up again. */
export function noteOnShortcut(trial: Trial, clean: Trial): string | undefined {
  if (trial.rejoined || sinceRestart(trial).length === sinceRestart(clean).length) return undefined;
  return `A restart keeps ${listKeys(trial)}, and so ends sooner or later than a new run. If it should not, add prepareForRestart.`;
}

const WORTH_READING = /token|secret|pass|pwd|key|auth|cookie/i;

const looksSecret = ([name, value]: Field): boolean => isCredential(name, value);

/** A plain word in the environment, such as `default`, would turn up in contexts by chance. */
function fromEnvironment(): Field[] {
  return fieldsIn({ ...process.env }).filter((field) => looksSecret(field) && !/^[a-z]{1,11}$/.test(field[1]));
}

function inTransit({ exchanges }: Trial): Field[] {
  return exchanges.flatMap((exchange) => {
    const { headers, url, body = '' } = exchange.request;
    const sent = WORTH_READING.test(url) || WORTH_READING.test(body) ? sentFields(exchange) : [];
    const received = WORTH_READING.test(exchange.response?.reply?.body ?? '') ? replyFields(exchange) : [];
    return [...Object.entries(headers), ...sent, ...received].filter(looksSecret);
  });
}

function stored(trial: Trial): Field[] {
  const states = [...trial.stored.values()].flat();
  return states.flatMap(({ context, outputs }) => fieldsIn([context, outputs]).filter(looksSecret));
}

let environment: Field[] | undefined;
const found = new WeakMap<Trial, Secrets>();

/** The values that nobody declared secret, but that go by a secret's name: in the config, a request or the context. */
export function secretsSeenIn(trial: Trial): Secrets {
  let secrets = found.get(trial);
  if (secrets) return secrets;
  found.set(trial, (secrets = createSecrets()));
  const fields = [
    ...(environment ??= fromEnvironment()),
    ...fieldsIn(trial.config).filter(looksSecret),
    ...inTransit(trial),
    ...stored(trial),
  ];
  // Some services call the id of a job its token.
  const isHandle = (value: string): boolean =>
    trial.exchanges.some((each) => urlOf(each).pathname.endsWith(`/${value}`));
  for (const [name, value] of new Map(fields.map((field) => [field.join('='), field])).values()) {
    if (name !== 'token' || !isHandle(value)) secrets.add(withoutScheme(value));
  }
  return secrets;
}

function leak(call: Call, place: string): Problem {
  const action = place === 'context.exception' ? 'throws an error whose message puts' : 'stores';
  return {
    kind: 'secret-in-context',
    subject: place,
    matching: place,
    message:
      `${describeCall(call)} ${action} a secret in ${place}, which Spinnaker saves and shows to everyone who can see ` +
      'the pipeline. Keep it in the config as a secret(), or fetch it in each call.',
  };
}

/** The keys that have gained a secret. One that the pipeline put there is not the stage's doing. */
function keysThatLeak(before: Values, after: Values, isSecret: (text: string) => boolean): string[] {
  return Object.keys(after).filter((key) => {
    if (after[key] === getKey(before, key)) return false;
    const texts = fieldsIn(after[key])
      .map(([, text]) => text)
      .filter(isSecret);
    return texts.some((text) => !fieldsIn(getKey(before, key)).some(([, earlier]) => earlier === text));
  });
}

/** A call stored a secret where everyone who can see the pipeline reads it. */
export function secretInContext(trial: Trial): Problem[] {
  const known = [trial.session.wiring.secrets, secretsSeenIn(trial)];
  const isSecret = (text: string): boolean => known.some((secrets) => secrets.maskText(text) !== text);
  return [...trial.stored.values()].flatMap((history) =>
    history.flatMap(({ after: call, ...now }, index) => {
      const before = history[index - 1];
      if (before === undefined || call === undefined) return [];
      return (['context', 'outputs'] as const).flatMap((place) =>
        keysThatLeak(before[place], now[place], isSecret).map((key) => leak(call, `${place}.${key}`)),
      );
    }),
  );
}

/** A task logged a secret that the run does not know of, and so does not mask. */
export function secretInLog(trial: Trial): Problem[] {
  return trial.session.run.logs.flatMap(({ task, message, fields }): Problem[] => {
    const texts = fieldsIn([message, fields]).map(([, text]) => text);
    if (texts.every((text) => secretsSeenIn(trial).maskText(text) === text)) return [];
    const who = task === undefined ? 'A hook' : `Task "${task}"`;
    const advice = 'Log only the fields that you need.';
    return [
      {
        kind: 'secret-in-context',
        subject: 'log',
        matching: 'logs a secret',
        message: `${who} logs a secret, which Deck and the host's log show. ${advice}`,
      },
    ];
  });
}
