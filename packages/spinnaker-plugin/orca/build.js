// Builds target/stage-kit-orca.jar. Everything but `generate --target plugin` works without it, so a machine with no
// JDK or Maven gets a warning, unless --required is given.
import { spawnSync } from 'node:child_process';
import { readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const here = fileURLToPath(new URL('.', import.meta.url));
const modified = (path) => statSync(join(here, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
const run = (command) => spawnSync(command, { cwd: here, shell: true, encoding: 'utf8' });

/** Returns why there is no jar, if there is none. */
function build() {
  const sources = ['pom.xml', ...readdirSync(join(here, 'src'), { recursive: true }).map((name) => join('src', name))];
  if (sources.every((source) => modified(source) < modified('target/stage-kit-orca.jar'))) return undefined;
  rmSync(join(here, 'target'), { recursive: true, force: true });
  if (run('javac -version').status !== 0 || run('mvn -version').status !== 0) return 'it needs a JDK and Maven.';
  const maven = run('mvn -q -B compiler:compile jar:jar');
  return maven.status === 0 ? undefined : `Maven failed.\n${maven.stdout}${maven.stderr}`;
}

const problem = build();
if (problem !== undefined) {
  console.error(`The Orca plugin was not built: ${problem}`);
  if (process.argv.includes('--required')) process.exitCode = 1;
}
