import { JavaDate } from '../java/time/java-date.ts';
import { double, doubleValue, isNumber, narrowestInteger } from '../values/numbers.ts';
import type { Value } from '../values/value.ts';

// YAML 1.1 as SnakeYAML 1.33 reads it, which is not quite the standard: `y` and `n` are text, and `1e3` is a number.
const NULL = /^(~|null|Null|NULL|)$/;
const BOOLEAN = /^(yes|Yes|YES|no|No|NO|true|True|TRUE|false|False|FALSE|on|On|ON|off|Off|OFF)$/;
const INTEGER = /^[-+]?(0b_*[01][01_]*|0_*[0-7][0-7_]*|0|[1-9][\d_]*(:[0-5]?\d)*|0x_*[\da-fA-F][\da-fA-F_]*)$/;
const FLOAT =
  /^([-+]?(\d[\d_]*(\.[\d_]*([eE][-+]?\d+)?|[eE][-+]?\d+|(:[0-5]?\d)+\.[\d_]*)|\.[\d_]+([eE][-+]?\d+)?|\.(inf|Inf|INF))|\.(nan|NaN|NAN))$/;
const TIMESTAMP =
  /^(\d{4})-(\d\d?)-(\d\d?)(?:(?:[Tt]|[ \t]+)(\d\d?):(\d\d):(\d\d)(\.\d*)?(?:[ \t]*(?:Z|([-+]\d\d?)(?::(\d\d))?))?)?$/;

const MAX_RESOLVED_LENGTH = 1024;

/** The tag of a scalar that has neither tag nor quotes. */
export function implicitTag(text: string): string {
  if (text.length > MAX_RESOLVED_LENGTH) return 'str';
  if (NULL.test(text)) return 'null';
  if (BOOLEAN.test(text)) return 'bool';
  if (INTEGER.test(text)) return 'int';
  if (FLOAT.test(text)) return 'float';
  return TIMESTAMP.test(text) && text.length >= 10 ? 'timestamp' : 'str';
}

/** Undefined where the text is not of that tag, or the tag is unknown. */
export function scalarValue(tag: string, text: string): Value | undefined {
  if (tag === 'str') return text;
  if (text.length > MAX_RESOLVED_LENGTH) return undefined;
  switch (tag) {
    case 'null':
      return null;
    case 'bool':
      return BOOLEAN.test(text.toLowerCase()) ? /^(yes|true|on)$/i.test(text) : undefined;
    case 'int':
      return INTEGER.test(text) ? narrowestInteger(signOf(text) * magnitude(unsigned(text))) : undefined;
    case 'float':
      return FLOAT.test(text) || /^[-+]?\d+$/.test(text)
        ? double(Number(signOf(text)) * real(unsigned(text)))
        : undefined;
    case 'timestamp':
      return timestamp(text);
    default:
      return undefined;
  }
}

/** A scalar in a file that becomes JSON. Dates, times of day and infinities stay text, as JSON has nothing for them. */
export function jsonScalar(tag: string, text: string): Value {
  const value = tag === 'timestamp' || text.includes(':') ? undefined : scalarValue(tag, text);
  return value === undefined || (isNumber(value) && tag === 'float' && !Number.isFinite(doubleValue(value)))
    ? text
    : value;
}

const signOf = (text: string): bigint => (text.startsWith('-') ? -1n : 1n);
const unsigned = (text: string): string => text.replace(/^[-+]|_/g, '');

function magnitude(digits: string): bigint {
  return digits
    .split(':')
    .reduce((sum, part, index) => sum * 60n + BigInt(index === 0 ? part.replace(/^0(?=\d)/, '0o') : part), 0n);
}

function real(digits: string): number {
  if (digits.toLowerCase() === '.inf') return Infinity;
  return digits.split(':').reduce((sum, part) => sum * 60 + Number(part), 0);
}

function timestamp(text: string): JavaDate | undefined {
  const found = TIMESTAMP.exec(text);
  if (!found) return undefined;
  const [year = 0, month = 0, day, hour, minute, second, fraction = 0, zoneHours = 0, zoneMinutes = 0] = found
    .slice(1)
    .map((part: string | undefined) => Number(part) || 0);
  const offset = zoneHours * 60 + (found[8]?.startsWith('-') ? -zoneMinutes : zoneMinutes);
  return new JavaDate(
    Date.UTC(year, month - 1, day, hour, minute, second, Math.round(fraction * 1000)) - offset * 60_000,
    'UTC',
  );
}
