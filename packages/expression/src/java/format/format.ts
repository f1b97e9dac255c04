import { fault, quote, type Fault } from '../../diagnostics/fault.ts';
import { spend, spendOnText } from '../../evaluation/budget.ts';
import { intValue, isFloating, isNumber, numberType } from '../../values/numbers.ts';
import { hashCode, printed } from '../../values/object-methods.ts';
import { JavaChar } from '../../values/scalars.ts';
import { describe } from '../../values/type-names.ts';
import type { Value } from '../../values/value.ts';
import { formatDateTime } from './format-date-time.ts';
import { formatFloating, formatInteger } from './format-number.ts';
import { checkSpecifier, type Specifier } from './specifier.ts';

const SPECIFIER = /%(?:(\d+)\$)?([-#+ 0,(<]{0,20})(\d+)?(?:\.(\d+))?([tT]?[a-zA-Z%])|%[^]?/g;

/** `String.format`, in the locale en-US. */
export function format(template: string, args: readonly Value[], timeZone: string): string {
  let next = 0;
  let previous = -1;
  const fill = (
    text: string,
    position?: string,
    flags = '',
    width?: string,
    precision?: string,
    letters = '',
  ): string => {
    spend(100);
    const specifier = checkSpecifier({ text, flags, width, precision, letters });
    if (specifier.conversion === '%' || specifier.conversion === 'n')
      return pad(letters === 'n' ? '\n' : '%', specifier);
    if (!flags.includes('<')) previous = position === undefined ? next++ : Number(position) - 1;
    const arg = args[previous];
    if (arg === undefined) throw fault('MissingFormatArgumentException', `There is no argument for ${quote(text)}`);
    const converted = convertArgument(specifier, arg, timeZone);
    return pad(specifier.upperCase ? converted.toUpperCase() : converted, specifier);
  };
  return template.replace(SPECIFIER, fill);
}

function convertArgument(specifier: Specifier, arg: Value, timeZone: string): string {
  const { conversion, precision } = specifier;
  if (conversion === 'b') return String(arg !== null && arg !== false).slice(0, precision);
  if (conversion === 's' || arg === null) return printed(arg).slice(0, precision);
  if (conversion === 'h') return (hashCode(arg) >>> 0).toString(16).slice(0, precision);
  let text: string | undefined;
  if (conversion === 't') text = formatDateTime(specifier.text.slice(-1), arg, timeZone);
  else if (conversion === 'c') text = characterOf(arg);
  else if (isNumber(arg) && isFloating(arg) !== 'dox'.includes(conversion)) {
    text = isFloating(arg) ? formatFloating(specifier, arg) : formatInteger(specifier, arg);
  }
  if (text === undefined) throw mismatch(specifier, arg);
  return text;
}

function characterOf(arg: Value): string | undefined {
  if (arg instanceof JavaChar) return arg.character;
  const code = isNumber(arg) && ['Byte', 'Short', 'Integer'].includes(numberType(arg)) ? intValue(arg) : -1;
  return code >= 0 && code <= 0x10ffff ? String.fromCodePoint(code) : undefined;
}

function pad(text: string, { flags, width }: Specifier): string {
  spendOnText(Math.max(width, text.length));
  return flags.includes('-') ? text.padEnd(width) : text.padStart(width);
}

function mismatch({ text, conversion }: Specifier, arg: Value): Fault {
  const hint = 'efg'.includes(conversion) && isNumber(arg) ? 'Multiply it by 1.0.' : "'%s' takes anything.";
  return fault('IllegalFormatConversionException', `${quote(text)} cannot format ${describe(arg)}`, hint);
}
