/** Text that is not the JSON, YAML or `.properties` it should be, or is past a limit. */
export class FormatError extends Error {
  override readonly name = 'FormatError';
  /** Counted from 1. */
  readonly line: number;
  /** Counted from 1. */
  readonly column: number;

  constructor(
    /** What is wrong, without the place. */
    readonly reason: string,
    text: string,
    /** @internal */
    readonly offset: number,
  ) {
    const lines = text.slice(0, offset).split('\n');
    const column = (lines.at(-1) ?? '').length + 1;
    super(`${reason} (line ${lines.length}, column ${column})`);
    this.line = lines.length;
    this.column = column;
  }
}
