// Builds the packages whose sources have changed, in one process and without type declarations, which take most of a
// full build's time. With --watch, it goes on doing so.
import { existsSync, readdirSync, statSync, watch } from 'node:fs';
import { join } from 'node:path';
import { publishedPackages, ROOT } from './published-packages.js';

const NOT_A_SOURCE = /^(dist|node_modules|target|fixtures|real-deck)$|\.test\.ts$|\.bundled_/;
const TOOLCHAIN = ['tsup.base.ts', 'tsconfig.base.json', 'tsconfig.build.json'].map((file) => join(ROOT, file));

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** A folder's own time counts too: it shows that a file was removed. */
function pathsIn(folder) {
  return readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !NOT_A_SOURCE.test(name))
    .flatMap((entry) => [join(folder, entry.name), ...(entry.isDirectory() ? pathsIn(join(folder, entry.name)) : [])]);
}

function isStale(folder) {
  // Each build writes its licence last.
  const builtAt = changedAt(join(folder, 'dist/LICENSE'));
  return [...TOOLCHAIN, ...pathsIn(folder)].some((path) => changedAt(path) > builtAt);
}

const packages = publishedPackages().filter(({ folder }) => existsSync(join(folder, 'tsup.config.ts')));

// The report's page holds a copy of the expression package.
const BUNDLED_BY = { '@org/expression': '@org/testkit' };

async function buildStale() {
  const stale = packages.filter(({ folder }) => isStale(folder)).map(({ manifest }) => manifest.name);
  const wanted = new Set(stale.flatMap((name) => [name, BUNDLED_BY[name]]));
  const built = packages.filter(({ manifest }) => wanted.has(manifest.name));
  process.env.SKIP_TYPES = '1';
  for (const { folder } of built) {
    process.chdir(folder);
    await (await import('tsup')).build({});
  }
  return built.map(({ manifest }) => manifest.name);
}

await buildStale();

if (process.argv.includes('--watch')) {
  let queue = Promise.resolve();
  const rebuild = () =>
    buildStale().then(
      (names) => names.length > 0 && console.log(`Built ${names.join(', ')}.`),
      (error) => console.error(error.message),
    );
  for (const { folder } of packages) {
    watch(join(folder, 'src'), { recursive: true }, () => void (queue = queue.then(rebuild)));
  }
  console.log('Watching the sources. Press Ctrl+C to stop.');
}
