export { messageOf, StageKitError, UsageError } from './errors.ts';
export { formatDuration, toMillis, tryToMillis } from './values/duration.ts';
export { formatPath, isValues, setValue } from './values/json.ts';
export { didYouMean, nearestName } from './values/near-names.ts';
export { createSecrets, isSecretName, MASK } from './values/secrets.ts';
