export { didYouMean, nearNames } from './diagnostics/near-names.ts';
export { FormatError } from './formats/format-error.ts';
export { parseJson } from './formats/parse-json.ts';
export { stringifyJson, type StringifyOptions } from './formats/stringify-json.ts';
export { LIMITS } from './limits.ts';
export { copyJson, toPlain, type JsonMap, type JsonValue } from './values/json-value.ts';
export { getKey, keysOf, mergeMaps, setKey } from './values/maps.ts';
export { NumberBox } from './values/numbers.ts';
export { isMap } from './values/value.ts';
