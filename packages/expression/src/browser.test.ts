import { fileURLToPath } from 'node:url';
import { runInNewContext } from 'node:vm';
import { build } from 'esbuild';
import { describe, expect, it } from 'vitest';

describe('a bundle for the browser', () => {
  it.each(['index.ts', '../dist/index.js'])('of %s imports nothing, and runs without Node or eval', async (entry) => {
    const { outputFiles, metafile } = await build({
      entryPoints: [fileURLToPath(new URL(entry, import.meta.url))],
      ...{ bundle: true, platform: 'browser', globalName: 'expression', write: false, metafile: true },
    });
    expect(Object.values(metafile.outputs).flatMap(({ imports }) => imports)).toEqual([]);
    const template =
      "${#readYaml('a: [1, on]').a} ${#toBase64('é')} ${T(java.time.LocalDate).of(2026, 1, 5).dayOfWeek}";
    const script = `${outputFiles[0]!.text}; expression.compile(template).evaluate(expression.createScope()).result`;
    const globals = { template, TextEncoder, TextDecoder, atob, btoa };
    expect(runInNewContext(script, globals, { contextCodeGeneration: { strings: false } })).toBe('1,true w6k= MONDAY');
  });
});
