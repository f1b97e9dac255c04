/**
 * The parts of this package that load no library. Stages do not use it.
 * @internal
 * @packageDocumentation
 */
export { messageOf, StageKitError, UsageError } from './errors.ts';
export { formatDuration, toMillis, tryToMillis } from './values/duration.ts';
export { formatPath, isValues, setValue } from './values/json.ts';
export { didYouMean, nearestName } from './values/near-names.ts';
export { couldBeSecret, findLikelySecrets, isSecretEntry, isSecretItem } from './values/secret-rules.ts';
export { isSecretName, isSecretReference, maskLikelySecrets } from './values/secret-rules.ts';
export { createSecrets, MASK, type Secrets } from './values/secrets.ts';
