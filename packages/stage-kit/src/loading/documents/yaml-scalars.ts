const NULL = /^(~|null|Null|NULL|)$/;
// Spinnaker's tools read YAML 1.1, where these words are booleans and a leading zero makes a number octal.
const TRUE = /^(true|True|TRUE|yes|Yes|YES|on|On|ON)$/;
const FALSE = /^(false|False|FALSE|no|No|NO|off|Off|OFF)$/;
const INTEGER = /^([-+]?)(0|[1-9][\d_]*|0[0-7]+|0x[\da-fA-F]+|0b[01]+)$/;
const DECIMAL = /^([-+]?)(?=\.?\d)(0|[1-9][\d_]*)?(?:(\.)([\d_]*))?([eE][-+]?\d+)?$/;

const MAX_NUMBER_LENGTH = 1000;

function numberToJson(text: string): string | undefined {
  if (text.length > MAX_NUMBER_LENGTH) return undefined;
  const [, sign, digits] = INTEGER.exec(text) ?? [];
  if (digits !== undefined) {
    const magnitude = BigInt(digits.replaceAll('_', '').replace(/^0(?=\d)/, '0o'));
    return String(sign === '-' ? -magnitude : magnitude);
  }
  const decimal = DECIMAL.exec(text);
  if (decimal === null) return undefined;
  const [, decimalSign, whole = '0', point, fraction = '', exponent = ''] = decimal;
  const decimals = point ? `.${fraction.replaceAll('_', '') || '0'}` : '';
  const json = `${decimalSign === '-' ? '-' : ''}${whole.replaceAll('_', '')}${decimals}${exponent}`;
  return Number.isFinite(Number(json)) ? json : undefined;
}

/** The JSON for a scalar without quotes. Dates and times of day stay text, as JSON has nothing else for them. */
export function plainScalarToJson(text: string): string {
  if (NULL.test(text)) return 'null';
  if (TRUE.test(text)) return 'true';
  if (FALSE.test(text)) return 'false';
  return numberToJson(text) ?? JSON.stringify(text);
}
