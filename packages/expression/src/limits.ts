/** The bounds on what is read and evaluated. Past one, the answer is a failure that names it. */
export const LIMITS = Object.freeze({
  /** Characters in one `${…}`. Spring's own limit. */
  expressionLength: 10_000,
  /** Reads, calls, operators and projected elements in one `${…}`. Spring's own limit. */
  operations: 10_000,
  /** Characters in a text that holds expressions. */
  templateLength: 5_000_000,
  /** The `${…}` in one text. */
  placeholders: 10_000,
  /** Brackets, ternaries and prefix operators inside one another. */
  nesting: 200,
  /** Operators and navigation steps in a row. */
  chainLength: 1000,
  /** Units of work for one template: a character matched or copied costs one, an element visited twenty. */
  steps: 20_000_000,
  /** Characters in a text that an expression makes or fetches. */
  textLength: 10_000_000,
  /** Elements and entries in a result, at all depths. */
  resultSize: 1_000_000,
  /** Levels of lists and maps in JSON, YAML or a result. */
  dataDepth: 1000,
  /** Aliases to lists and maps in a YAML text. SnakeYAML's own limit. */
  yamlAliases: 50,
  /** Characters in a YAML text. SnakeYAML's own limit. */
  yamlLength: 3_145_728,
  /** URLs fetched, and look-ups made, by one template. */
  requests: 100,
});
