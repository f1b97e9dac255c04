import { fileURLToPath } from 'node:url';
import type { Options } from 'tsup';

/** The build that every package shares: ESM with types and source maps, split at each dynamic import. */
export function packageBuild(options: Options & { entry: Record<string, string> }): Options {
  const { cli: _cli, ...publicEntries } = options.entry;
  const types = { entry: publicEntries, compilerOptions: { ignoreDeprecations: '6.0' } };
  return {
    format: 'esm',
    target: 'node20',
    tsconfig: fileURLToPath(new URL('tsconfig.base.json', import.meta.url)),
    splitting: true,
    sourcemap: true,
    clean: true,
    silent: true,
    removeNodeProtocol: false,
    dts: process.env.SKIP_TYPES ? false : types,
    ...options,
  };
}
