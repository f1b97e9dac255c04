import { appendFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { build, type Plugin } from 'esbuild';
import { licencesOf, packageBuild } from '../../tsup.base.ts';

const require = createRequire(import.meta.url);

/** Half of zod is its messages in other languages. They come from the installed package, when one is asked for. */
const lazyLocales: Plugin = {
  name: 'lazy-locales',
  setup({ onLoad }) {
    onLoad({ filter: /zod.v4.locales.index\.js$/ }, () => {
      const names = Object.keys(require('zod').locales);
      const lines = [
        `const installed = () => process.getBuiltinModule('node:module').createRequire(import.meta.url)('zod').locales;`,
        ...names.map((name) => `export const ${name} = () => installed().${name}();`),
      ];
      return { contents: lines.join('\n') };
    });
  },
};

/** The loader needs YAML at once or not at all, so it is a file of its own, for `require`. */
async function bundleYaml(): Promise<void> {
  const { metafile } = await build({
    entryPoints: [require.resolve('yaml')],
    outfile: 'dist/yaml.cjs',
    bundle: true,
    platform: 'node',
    metafile: true,
  });
  appendFileSync('dist/LICENSE', `\n---\n\n${licencesOf(Object.keys(metafile.inputs))}`);
}

// zod and yaml are some 170 small modules, whose loading would take a third of a run's time. zod stays a dependency for
// its types, held to one minor version so that they describe the copy in here.
export default packageBuild({
  entry: { index: 'src/index.ts', runtime: 'src/runtime.ts', loader: 'src/loader.ts' },
  noExternal: ['zod'],
  esbuildPlugins: [lazyLocales],
  onSuccess: bundleYaml,
});
