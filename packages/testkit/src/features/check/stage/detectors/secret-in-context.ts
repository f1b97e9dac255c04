import { getKey } from '@org/expression';
import type { Values } from '@org/stage-kit';
import { fieldsIn } from '../requests.ts';
import { secretsSeenIn } from '../trials/secrets-seen.ts';
import type { Call } from '../trials/trial.ts';
import { describeCall, type Detector, type Suspicion } from './suspicion.ts';

function suspect(call: Call, place: string): Suspicion {
  const deed = place === 'context.exception' ? 'throws an error whose message puts' : 'stores';
  return {
    kind: 'secret-in-context',
    subject: place,
    message:
      `${describeCall(call)} ${deed} a secret in ${place}, which Spinnaker saves and shows to everyone who can see ` +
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
export const secretInContext: Detector = (trial) => {
  const known = [trial.session.wiring.secrets, secretsSeenIn(trial)];
  const isSecret = (text: string): boolean => known.some((secrets) => secrets.maskText(text) !== text);
  return [...trial.stored.values()].flatMap((history) =>
    history.flatMap(({ after: call, ...now }, index) => {
      const before = history[index - 1];
      if (before === undefined || call === undefined) return [];
      return (['context', 'outputs'] as const).flatMap((place) =>
        keysThatLeak(before[place], now[place], isSecret).map((key) => suspect(call, `${place}.${key}`)),
      );
    }),
  );
};
