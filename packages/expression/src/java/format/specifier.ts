import { fault, quote } from '../../diagnostics/fault.ts';
import { spendOnText } from '../../evaluation/budget.ts';

/** One `%…` of a format. */
export interface Specifier {
  readonly text: string;
  readonly flags: string;
  readonly width: number;
  readonly precision: number | undefined;
  /** In lower case. */
  readonly conversion: string;
  readonly upperCase: boolean;
}

interface Written {
  text: string;
  flags: string;
  width: string | undefined;
  precision: string | undefined;
  letters: string;
}

/** The flags that each conversion allows, with a `.` if it takes a precision. */
const ALLOWED = new Map(
  Object.entries({
    ...{ b: '-<.', h: '-<.', s: '-<.', c: '-<', t: '-<', '%': '-', n: '' },
    ...{ d: '-<+ 0,(', o: '-<#+ 0(', x: '-<#+ 0(' },
    ...{ e: '-<#+ 0(.', f: '-<#+ 0,(.', g: '-<+ 0,(.', a: '-<#+ 0.' },
  }),
);

export function checkSpecifier({ text, flags, width, precision, letters }: Written): Specifier {
  const refuse = (exception: string, reason: string, hint?: string): never => {
    throw fault(exception, `The format ${quote(text)} ${reason}`, hint);
  };
  const conversion = letters.charAt(0).toLowerCase();
  const allowed = /^([DOFNtT])$/.test(letters) ? undefined : ALLOWED.get(conversion);
  if (allowed === undefined) {
    return refuse('UnknownFormatConversionException', 'means nothing', "For a percent sign, write '%%'.");
  }
  const stray = [...flags].find((flag, index) => !allowed.includes(flag) || flags.indexOf(flag) < index);
  if (stray) refuse('FormatFlagsConversionMismatchException', `cannot have the flag '${stray}'`);
  if (/-.*0|0.*-|\+.* | .*\+/.test(flags))
    refuse('IllegalFormatFlagsException', 'has flags that contradict each other');
  if (width === undefined && /[-0]/.test(flags)) refuse('MissingFormatWidthException', 'needs a width');
  if (width !== undefined && conversion === 'n') refuse('IllegalFormatWidthException', 'cannot have a width');
  if (precision && !allowed.includes('.')) refuse('IllegalFormatPrecisionException', 'cannot have a precision');
  spendOnText(Number(width ?? 0) + Number(precision ?? 0));
  const upperCase = conversion !== letters.charAt(0);
  return {
    text,
    flags,
    width: Number(width ?? 0),
    precision: precision ? Number(precision) : undefined,
    conversion,
    upperCase,
  };
}
