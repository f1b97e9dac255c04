import { dirname, resolve } from 'node:path';
import { isValues, UsageError } from '@org/core/basics';
import type { ConfigSource } from '@org/core/runtime';
import { readDocument } from './documents/read-document.ts';
import { readText } from './documents/read-text.ts';
import { FileError } from './file-error.ts';

/** Where a command looks for plugin config. */
export interface ConfigPlaces {
  /** YAML or JSON files, from `--config`. */
  readonly files?: readonly string[];
  /** `process.env` by default. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** `key=value` texts, from `--config-set`. */
  readonly flags?: readonly string[];
}

function sourcesInFile(file: string, variables: ConfigSource['variables']): ConfigSource[] {
  const document = readDocument(file);
  const several = Array.isArray(document.value);
  const parts = several ? (document.value as unknown[]) : [document.value ?? {}];
  return parts.map((values, index) => {
    const root = several ? [index] : [];
    if (!isValues(values)) {
      const problem = 'A config file holds keys with their values, such as "chap.baseUrl: https://chap.example.com".';
      throw new FileError(file, problem, document.locate(root));
    }
    return {
      name: file,
      values,
      variables,
      lineOf: (path) => document.locate([...root, ...path]).line,
      spelling: (path) => document.spelling([...root, ...path]),
      readFile: (path) => readText(resolve(dirname(file), path)),
    };
  });
}

function sourceInFlag(flag: string): ConfigSource {
  const equals = flag.indexOf('=');
  // The flag is not repeated here: with its key forgotten, it may be a secret.
  if (equals < 1) throw new UsageError('--config-set takes key=value, such as chap.baseUrl=https://chap.example.com.');
  const values = { [flag.slice(0, equals)]: flag.slice(equals + 1) };
  return { name: '--config-set', kind: 'flags', values, readFile: readText };
}

/** The sources of plugin config for `wirePlugins`, weakest first: the files in order, the environment, the flags. */
export function gatherConfig({ files = [], env = process.env, flags = [] }: ConfigPlaces = {}): ConfigSource[] {
  return [
    ...files.flatMap((file) => sourcesInFile(file, env)),
    { name: 'the environment', kind: 'environment', values: { ...env }, readFile: readText },
    ...flags.map(sourceInFlag),
  ];
}
