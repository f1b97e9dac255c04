import { FormatError, isMap, mergeMaps, parseJson, parseProperties, parseYaml } from '@org/expression';
import { readText } from '@org/loader';
import { UsageError, type Values } from '@org/stage-kit';
import type { Stub } from './stub-tables.ts';

const LOGGED = /^\s*SPINNAKER_(?:PROPERTY_([^=\n]+)|CONFIG_JSON)=(.*)$/gm;

/** A Kubernetes job has no file, and writes its properties into its log. */
function readLog(lines: readonly RegExpExecArray[]): Values {
  const parts = lines.map(([, key, value = '']) =>
    key === undefined ? parseJson(value) : { [key.trim()]: value.trim() },
  );
  return mergeMaps<unknown>(...parts.filter((part) => isMap(part)));
}

function parse(text: string, name: string): unknown {
  if (/\.ya?ml$/i.test(name)) return parseYaml(text);
  if (/\.json$/i.test(name) || (!/\.properties$/i.test(name) && text.trimStart().startsWith('{')))
    return parseJson(text);
  const logged = [...text.matchAll(LOGGED)];
  return logged.length > 0 ? readLog(logged) : parseProperties(text);
}

/** As in Spinnaker, the name of the file decides its format. */
function parsePropertyFile(text: string, name: string): Values {
  const what = name === '' ? 'The property file' : `The property file ${name}`;
  try {
    const values = parse(text, name) ?? {};
    if (isMap(values)) return values;
  } catch (error) {
    if (!(error instanceof FormatError)) throw error;
    throw new UsageError(`${what} cannot be read: ${error.message}`);
  }
  throw new UsageError(`${what} must hold a map of names to values.`);
}

/** The properties of a stub, for a stage whose property file is called `name`. */
export function propertiesOf({ properties, propertyFile }: Stub, name: string): Values | undefined {
  if (propertyFile !== undefined) return parsePropertyFile(readText(propertyFile), propertyFile);
  return typeof properties === 'string' ? parsePropertyFile(properties, name) : properties;
}

/** Reads a trigger's `properties` where they are the text of its `propertyFile`. */
export function withProperties<Trigger extends Values>(trigger: Trigger): Trigger {
  const { properties, propertyFile = '' } = trigger;
  if (typeof properties !== 'string') return trigger;
  return { ...trigger, properties: parsePropertyFile(properties, String(propertyFile)) };
}
