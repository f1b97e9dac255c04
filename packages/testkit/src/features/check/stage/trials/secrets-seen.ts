import { createSecrets, isCredential, type Secrets, withoutScheme } from '@org/stage-kit/runtime';
import { type Field, fieldsIn, replyFields, sentFields, urlOf } from '../requests.ts';
import type { Trial } from './trial.ts';

const WORTH_READING = /token|secret|pass|pwd|key|auth|cookie/i;

const looksSecret = ([name, value]: Field): boolean => isCredential(name, value);

/** A plain word in the environment, such as `default`, would turn up in contexts by chance. */
function fromEnvironment(): Field[] {
  return fieldsIn({ ...process.env }).filter((field) => looksSecret(field) && !/^[a-z]{1,11}$/.test(field[1]));
}

function travelling({ exchanges }: Trial): Field[] {
  return exchanges.flatMap((exchange) => {
    const { headers, url, body = '' } = exchange.request;
    const sent = WORTH_READING.test(url) || WORTH_READING.test(body) ? sentFields(exchange) : [];
    const received = WORTH_READING.test(exchange.answer?.reply?.body ?? '') ? replyFields(exchange) : [];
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
    ...travelling(trial),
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
