import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Options } from 'tsup';

type EsbuildPlugin = NonNullable<Options['esbuildPlugins']>[number];

/** The licence texts of the third-party packages to which these bundled files belong. */
export function licencesOf(inputs: readonly string[]): string {
  const folders = new Set(inputs.flatMap((input) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(input) ?? []));
  const notices = [...folders].sort().flatMap((folder) => {
    const file = readdirSync(folder).find((name) => /^licen[cs]e/i.test(name));
    const name = folder.replace(/^.*node_modules\//, '');
    return file === undefined ? [] : [`${name}\n\n${readFileSync(join(folder, file), 'utf8').trim()}\n`];
  });
  return notices.join('\n---\n\n');
}

/** The build that every package shares: ESM with types and source maps, split at each dynamic import. */
export function packageBuild(options: Options & { entry: Record<string, string> }): Options {
  const { cli: _cli, ...publicEntries } = options.entry;
  const types = { entry: publicEntries, compilerOptions: { ignoreDeprecations: '6.0' } };

  let bundled: string[] = [];
  const listInputs: EsbuildPlugin = {
    name: 'list-inputs',
    setup: (build) => build.onEnd(({ metafile }) => void (bundled = Object.keys(metafile?.inputs ?? {}))),
  };

  return {
    format: 'esm',
    target: 'node20',
    tsconfig: fileURLToPath(new URL('tsconfig.build.json', import.meta.url)),
    splitting: true,
    sourcemap: true,
    clean: true,
    silent: true,
    removeNodeProtocol: false,
    dts: process.env.SKIP_TYPES ? false : types,
    // esbuild would keep to the folder in which it was loaded, and scripts/build-js.js builds in several.
    esbuildOptions: (esbuild) => void (esbuild.absWorkingDir = process.cwd()),
    ...options,
    esbuildPlugins: [...(options.esbuildPlugins ?? []), listInputs],
    async onSuccess() {
      if (typeof options.onSuccess === 'function') await options.onSuccess();
      const own = readFileSync(new URL('LICENSE', import.meta.url), 'utf8');
      const others = licencesOf(bundled);
      writeFileSync('dist/LICENSE', others === '' ? own : `${own}\n---\n\nThis build also contains:\n\n${others}`);
    },
  };
}
