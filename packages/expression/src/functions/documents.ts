import { limitFault, quote } from '../diagnostics/fault.ts';
import { LIMITS, spend } from '../diagnostics/limits.ts';
import { FormatError } from '../formats/format-error.ts';
import { parseLeadingJson } from '../formats/parse-json.ts';
import { parseProperties } from '../formats/parse-properties.ts';
import { readYamlDocument, readYamlDocuments } from '../formats/parse-yaml.ts';
import type { Run } from '../model/run.ts';
import { latin1Text, utf8Bytes } from '../values/bytes.ts';
import { mapOf } from '../values/maps.ts';
import { inHashOrder } from '../values/object-methods.ts';
import { isMap, type Value } from '../values/value.ts';
import { helperFault, type HelperFunction, type HelperFunctions } from './helper-function.ts';

type Reader = (text: string) => Value;

function fromUrl(this: Run, url: string): string {
  const { fetch } = this.scope.options;
  if (!/^https?:\/\/[^\s/?#]\S*$/i.test(url)) throw helperFault(`${quote(url)} is not an http or https URL`);
  if (!fetch) throw helperFault('Nothing may be fetched here', 'Give the scope a fetch function.');
  const body = String(this.request('The fetch function', () => fetch(url)));
  if (body.length > LIMITS.textLength) throw limitFault(`A reply may have ${LIMITS.textLength} characters at most`);
  return body;
}

/** Orca decides between list and map by the very first character, so a space before `[` fails. */
function readJson(text: string): Value {
  const value = parseLeadingJson(text);
  if (value === null || isMap(value) || text.startsWith('[')) return value;
  throw helperFault("The text must be a JSON object, or a list with '[' as its first character");
}

/** Orca reads the bytes of UTF-8 as Latin-1, which garbles what is not ASCII. */
function readProperties(text: string): Value {
  return mapOf(inHashOrder(Object.entries(parseProperties(latin1Text(utf8Bytes(text)))), ([key]) => key));
}

function read(reader: Reader, text: string): Value {
  spend(text.length);
  try {
    return reader(text);
  } catch (error) {
    throw error instanceof FormatError ? helperFault(error.message) : error;
  }
}

function reading(description: string, reader: Reader): HelperFunction {
  return { description, parameters: ['text'], run: (text: string) => read(reader, text) };
}

function fetching(description: string, reader: Reader): HelperFunction {
  function run(this: Run, url: string): Value {
    return read(reader, fromUrl.call(this, url));
  }
  return { description, parameters: ['url'], run };
}

export const DOCUMENT_FUNCTIONS: HelperFunctions = {
  readJson: reading('The map or list in some JSON.', readJson),
  readYaml: reading('The value of one YAML 1.1 document.', readYamlDocument),
  readAllYaml: reading('The values of several YAML 1.1 documents, as a list.', readYamlDocuments),
  fromUrl: fetching('The text at a URL.', (text) => text),
  jsonFromUrl: fetching('The JSON map or list at a URL.', readJson),
  yamlFromUrl: fetching('The YAML document at a URL.', readYamlDocument),
  propertiesFromUrl: fetching('The Java properties file at a URL, as a map.', readProperties),
};
