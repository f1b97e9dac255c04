import { spendOnText } from '../diagnostics/limits.ts';
import { stringifyJson } from '../formats/stringify-json.ts';
import { parseDouble, parseInteger } from '../java/number-conversion.ts';
import { ModelObject } from '../model/model-object.ts';
import { fromBase64, toBase64, utf8Bytes, utf8Text } from '../values/bytes.ts';
import { float } from '../values/numbers.ts';
import { toJsonValue } from '../values/to-json.ts';
import type { JavaObject, Value } from '../values/value.ts';
import { helperFault, type HelperFunctions } from './helper-function.ts';

/** The mapper behind `#toJson` lacks Jackson's module for `java.time`. */
function serialise(object: JavaObject): Value {
  if (!['LocalDate', 'LocalDateTime', 'Instant'].includes(object.className)) return object.serialise();
  throw helperFault(`It cannot write a ${object.className}`, 'Add .toString().');
}

/** Jackson writes the hexadecimal digits of a control character in upper case. */
function upperCaseEscapes(json: string): string {
  return json.replace(/\\(?:\\|u(00[01][a-f]))/g, (escape, digits?: string) =>
    digits ? `\\u${digits.toUpperCase()}` : escape,
  );
}

function toJson(value: Value): string {
  const isProtected = value instanceof ModelObject && value.className === 'NotEvaluableExpression';
  const json = stringifyJson(toJsonValue(isProtected ? (value.data.expression ?? null) : value, serialise));
  spendOnText(json.length);
  if (isProtected || !json.includes('${')) return upperCaseEscapes(json);
  throw helperFault("The value holds '${'", 'To keep an expression as text, write #toJson(#doNotEval(…)).');
}

export const CONVERSION_FUNCTIONS: HelperFunctions = {
  toInt: {
    description: 'Text as an int. It allows no space and no fraction.',
    parameters: ['text'],
    run: (text: string) => Number(parseInteger(text, 10, 32)),
  },
  toFloat: {
    description: 'Text as a 32-bit float.',
    parameters: ['text'],
    run: (text: string) => float(parseDouble(text)),
  },
  toBoolean: {
    description: 'Whether the text is `true`, in any case.',
    parameters: ['text'],
    takes: 'text or null',
    run: (text: string | null) => text?.toLowerCase() === 'true',
  },
  toJson: {
    description: 'A value as JSON text. It fails if the text would hold `${`.',
    parameters: ['value'],
    takes: 'anything',
    run: toJson,
  },
  doNotEval: {
    description: 'Lets `#toJson` write a value that holds `${`.',
    parameters: ['value'],
    takes: 'anything',
    run: (expression: Value) => new ModelObject('NotEvaluableExpression', { expression }, {}),
  },
  toBase64: {
    description: 'Text in Base64.',
    parameters: ['text'],
    run: (text: string) => toBase64(utf8Bytes(text)),
  },
  fromBase64: {
    description: 'The text that some Base64 stands for.',
    parameters: ['text'],
    run: (text: string) => utf8Text(fromBase64(text)),
  },
  alphanumerical: {
    description: 'Text without anything but A to Z, a to z and 0 to 9.',
    parameters: ['text'],
    run: (text: string) => text.replace(/[^A-Za-z0-9]/g, ''),
  },
};
