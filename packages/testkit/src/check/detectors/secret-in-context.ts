import { getKey } from '@org/expression';
import { createSecrets, isSecretName, type Secrets } from '@org/stage-kit/runtime';
import { type Field, fieldsIn, replyFields, sentFields, urlOf } from '../requests.ts';
import type { Trial } from '../trials/trial.ts';
import { describeCall, type Detector, type Suspicion } from './suspicion.ts';

/** Tokens that mark a place or a piece of work, and open nothing. */
const HARMLESS =
  /(page|next|continuation|cursor|idempotency|client|request|lock|lease|sync|resume|task|job|run|change).?token|signature/i;

/** Anything shorter turns up by chance. */
const MIN_LENGTH = 8;

function looksSecret([name, value]: Field): boolean {
  return (
    value.length >= MIN_LENGTH && isSecretName(name) && !HARMLESS.test(name) && !/^encrypted(File)?:|\$\{/.test(value)
  );
}

let fromEnvironment: Field[] | undefined;

interface Known {
  readonly secrets: Secrets;
  /** What looks like a secret, but names something in a URL. */
  readonly handles: ReadonlySet<string>;
}

const known = new WeakMap<Trial, Known>();

/** The values that a trial treats as secrets beyond those of its config: by the names under which they travel. */
export function secretsSeenIn(trial: Trial): Known {
  const found = known.get(trial);
  if (found) return found;
  fromEnvironment ??= fieldsIn({ ...process.env }).filter(looksSecret);
  const fields = [...fromEnvironment];
  const handles = new Set<string>();
  const isWorthReading = (text = ''): boolean => /token|secret|pass|key|auth|cookie/i.test(text);
  for (const exchange of trial.exchanges) {
    const { headers, url, body } = exchange.request;
    fields.push(...Object.entries(headers).filter(looksSecret));
    if (isWorthReading(url) || isWorthReading(body)) fields.push(...sentFields(exchange).filter(looksSecret));
    if (isWorthReading(exchange.answer?.reply?.body)) fields.push(...replyFields(exchange).filter(looksSecret));
    for (const segment of urlOf(exchange).pathname.split('/')) handles.add(segment);
  }
  const secrets = createSecrets();
  for (const [name, value] of fields) {
    const bare = value.replace(/^(bearer|basic|token) +/i, '');
    if (!(name === 'token' && handles.has(value)) && bare.length >= MIN_LENGTH) secrets.add(bare);
  }
  known.set(trial, { secrets, handles });
  return { secrets, handles };
}

/** A call stored a secret where everyone who can see the pipeline reads it. */
export const secretInContext: Detector = (trial) => {
  const { secrets, handles } = secretsSeenIn(trial);
  const isSecret = (field: Field): boolean => {
    const [, value] = field;
    if (trial.session.wiring.secrets.maskText(value) !== value || secrets.maskText(value) !== value) return true;
    return looksSecret(field) && !handles.has(value);
  };

  const found: Suspicion[] = [];
  for (const history of trial.stored.values()) {
    for (const [index, now] of history.entries()) {
      const before = history[index - 1];
      for (const place of before && now.after ? (['context', 'outputs'] as const) : []) {
        for (const [key, value] of Object.entries(now[place])) {
          const earlier = getKey(before?.[place] ?? {}, key);
          if (value === earlier) continue;
          // What the pipeline put there is not the stage's doing.
          const given = new Set(fieldsIn(earlier).map(([, text]) => text));
          if (!now.after || !fieldsIn(value, key).some((field) => !given.has(field[1]) && isSecret(field))) continue;
          const who = describeCall(now.after);
          found.push({
            kind: 'secret-in-context',
            subject: `${place}.${key}`,
            message:
              `${key === 'exception' ? `${who} throws an error whose message puts` : `${who} stores`} a secret in ${place}.${key}, ` +
              'which Spinnaker saves and shows to everyone who can see the pipeline. Keep it in the config, or fetch it in each call.',
          });
        }
      }
    }
  }
  return found;
};
