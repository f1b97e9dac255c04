import { isMap, NumberBox, parseJson, toPlain } from '@org/expression';
import type { DataPath, Document } from '@org/stage-kit/loader';

/** What is below these keys goes to the engine or over the wire, where `2.0` is not `2`. */
const BOXED = new Set([
  'context',
  'outputs',
  'trigger',
  'properties',
  'body',
  'run',
  'execution',
  'children',
  'template',
]);

/** Where only text makes sense, so that `Approve: yes` and `name: 404` mean what they say. */
const TEXT =
  /^(name|description|pipeline|stage|judgments\/[^/]+(\/\d+)?(\/input)?|(events|upstream)\/\d+\/(stage|name)|expect(\/stages\/[^/]+)?\/error)$/;

function placeIn(path: DataPath): string[] {
  const steps = path.map((step) => String(step).replaceAll('/', '_'));
  const start = steps.findIndex((step, index) => !/^\d+$/.test(step) && !(step === 'scenarios' && index < 2));
  return start < 0 ? [] : steps.slice(start);
}

function convertScalar(value: unknown, path: DataPath, document: Document): unknown {
  const place = placeIn(path);
  const spelling = document.spelling(path) ?? String(value);
  if (TEXT.test(place.join('/'))) return spelling;
  // A parameter such as `1.10`, `007` or `no` would otherwise arrive as something that nobody typed.
  if (place[0] === 'parameters') return spelling === String(toPlain(value)) ? value : spelling;
  return toPlain(value);
}

function convert(value: unknown, path: DataPath, document: Document): unknown {
  if (value === null || typeof value === 'string') return value;
  if (typeof value !== 'object' || value instanceof NumberBox) return convertScalar(value, path, document);
  if (Array.isArray(value)) return value.map((each, index) => convert(each, [...path, index], document));
  const keepsBoxes = !['expect', 'config', 'parameters'].includes(placeIn(path)[0] ?? '');
  const entries = Object.entries(isMap(value) ? value : {}).map(([key, each]) => [
    key,
    keepsBoxes && BOXED.has(key) ? each : convert(each, [...path, key], document),
  ]);
  return Object.fromEntries(entries);
}

/** The data of a scenario file, with each number and word read as its place wants it. */
export function scenarioData(document: Document): unknown {
  return convert(parseJson(document.json), [], document);
}
