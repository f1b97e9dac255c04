/**
 * What the engine and the commands need of this package. Stages do not use it.
 * @internal
 * @packageDocumentation
 */
export { ancestorsOf, type LinkedStage } from '@org/expression/basics';
export type { ConfigSource } from './config/config-source.ts';
export type { Parsed, Stored, TypedDeclarations } from './contracts/declarations.ts';
export { isRetryable, messageOf } from './errors.ts';
export { sleepOn, systemClock } from './surroundings/clock.ts';
export {
  Http,
  type HttpReply,
  type HttpRequest,
  type HttpTransport,
  isIdempotent,
  NetworkError,
  type NetworkFailure,
} from './surroundings/http.ts';
export type { LogLevel } from './surroundings/surroundings.ts';
export { systemRandom } from './surroundings/surroundings.ts';
export { currentSurroundings, runWithin, type Surroundings } from './surroundings/surroundings.ts';
export { tryToMillis } from './values/duration.ts';
export { copyJson, formatPath, isValues, setValue } from './values/json.ts';
export { didYouMean, nearestName } from './values/near-names.ts';
export { describeIssues } from './values/json.ts';
export { findLikelySecrets, isCredential, isSecretName, maskHeaders } from './values/secret-rules.ts';
export { maskLikelySecrets, maskUrl, withoutScheme } from './values/secret-rules.ts';
export { createSecrets, MASK, type Secrets } from './values/secrets.ts';
export { declared, declaredStages, toPlugin } from './wiring/plugin-sources.ts';
export { namespaceOf, type WiredTask, wirePlugins, type Wiring, type WiringOptions } from './wiring/wire-plugins.ts';
export { loadInversify } from './wiring/injector.ts';
export { variableFor } from './config/entries.ts';
export { type ConversionOptions, convertText } from './schemas/convert-text.ts';
export { describeFields, type Field } from './schemas/shape.ts';
export type { ValueKind } from './schemas/shape.ts';
export { replacePlaceholders } from './config/placeholders.ts';
export { HandoverError, type Supervisor } from './surroundings/surroundings.ts';
export { registerSecrets } from './config/resolve-config.ts';
