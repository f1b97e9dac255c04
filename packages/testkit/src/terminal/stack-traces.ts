import { existsSync, readFileSync } from 'node:fs';
import { SourceMap, type SourceMapPayload } from 'node:module';
import { dirname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const maps = new Map<string, SourceMap | undefined>();

function mapOf(file: string): SourceMap | undefined {
  if (!maps.has(file)) {
    const text = existsSync(`${file}.map`) ? readFileSync(`${file}.map`, 'utf8') : undefined;
    maps.set(file, text === undefined ? undefined : new SourceMap(JSON.parse(text) as SourceMapPayload));
  }
  return maps.get(file);
}

function formatFrame(site: NodeJS.CallSite): string {
  const [name, line, column] = [site.getFileName(), site.getLineNumber(), site.getColumnNumber()];
  const frame = String(site);
  if (!name || !line || !column) return frame;
  try {
    const file = name.startsWith('file:') ? fileURLToPath(name) : name;
    const origin = mapOf(file)?.findOrigin(line, column);
    if (origin === undefined || !('fileName' in origin)) return frame;
    const place = `${resolve(dirname(file), origin.fileName)}:${origin.lineNumber}:${origin.columnNumber}`;
    return frame.replace(`${name}:${line}:${column}`, () => place);
  } catch {
    // A broken source map must not hide the error.
    return frame;
  }
}

/**
 * Makes stacks show TypeScript sources. Node's own `--enable-source-maps` reads every map as its module loads, which
 * adds a third to a run. This reads a map when a stack first needs it.
 */
export function mapStackTraces(): void {
  Error.prepareStackTrace = (error, sites) =>
    [Error.prototype.toString.call(error), ...sites.map(formatFrame)].join('\n    at ');
}
