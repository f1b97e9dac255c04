/** @module @org/expression */
export { type Failure, type FailureKind, formatFailure, type Span } from './diagnostics/fault.ts';
export { LIMITS } from './diagnostics/limits.ts';
export { didYouMean, nearNames } from './diagnostics/near-names.ts';
export { FormatError } from './formats/format-error.ts';
export { parseJson } from './formats/parse-json.ts';
export { parseProperties } from './formats/parse-properties.ts';
export { parseYaml, readYamlFile, type YamlFileLimits, type YamlNode } from './formats/parse-yaml.ts';
export { stringifyJson, type StringifyOptions } from './formats/stringify-json.ts';
export { matchesJavaPattern } from './java/regex/text-operations.ts';
export {
  createScope,
  type ExecutionIndex,
  type Lookups,
  type PluginFunction,
  type PluginFunctions,
  type Scope,
  ScopeError,
  type ScopeOptions,
} from './model/scope.ts';
export type { Origin } from './model/stage-context.ts';
export { compile, compileCached, type Template } from './templates/compile.ts';
export type { Evaluation } from './templates/program.ts';
export {
  containsExpression,
  type Summary,
  type SummaryEntry,
  type TemplateRecord,
  transform,
  transformAsync,
  type Transformed,
} from './templates/transform.ts';
export { complete, type CompletionItem, type Completions } from './tooling/complete.ts';
export { explain, type ExplainedStep, type Explanation, type Note } from './tooling/explain.ts';
export { findProblems, type Problem } from './tooling/problems.ts';
export { type Reference, references } from './tooling/references.ts';
export { getKey, keysOf, mergeMaps, setKey } from './values/maps.ts';
export { NumberBox } from './values/numbers.ts';
export { inHashOrder } from './values/object-methods.ts';
export { copyJson, isMap, type JsonMap, type JsonValue, toPlain } from './values/value.ts';
