import type { Values } from '../model/execution.ts';

/** Config from one place, such as a file, the environment or the flags. Later sources win. */
export interface ConfigSource {
  /** Names the place in errors. */
  readonly name: string;
  /** Keys start with a plugin's id. They may be nested or dotted, in any of Spring's relaxed spellings. */
  readonly values: Values;
  /**
   * `environment`: the keys are variable names, such as `CHAP_BASEURL`, and those that match no setting are passed over.
   * `flags`: a setting that lacks its plugin's id is an error. Keys of other plugins are passed over in every source.
   */
  readonly kind?: 'environment' | 'flags';
  /** What `${NAME:default}` placeholders read. Without it, text is taken as it is. */
  readonly variables?: Readonly<Record<string, string | undefined>>;
  /** The line of the entry at a path in `values`. */
  lineOf?(path: readonly PropertyKey[]): number;
  /** How the number or boolean at a path was written, for a setting that is text. */
  spelling?(path: readonly PropertyKey[]): string | undefined;
  /** Reads a secret from a file that this source names. */
  readFile?(path: string): string;
}
