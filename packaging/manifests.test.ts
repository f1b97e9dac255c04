import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join } from 'node:path';
import ts from 'typescript';
import { describe, expect, it } from 'vitest';
import { publishedPackages, ROOT } from '../scripts/published-packages.js';

const packageOf = (specifier) => /^(@[^/]+\/)?[^/]+/.exec(specifier)[0];

function check(program, args, cwd) {
  const { status, stdout, stderr } = spawnSync(join(ROOT, 'node_modules/.bin', program), args, {
    cwd,
    encoding: 'utf8',
  });
  expect(status, stdout + stderr).toBe(0);
}

describe.each(publishedPackages())('$manifest.name', ({ folder, manifest }) => {
  const built = readdirSync(join(folder, 'dist'));
  const code = built
    .filter((file) => /\.(c?js|d\.ts)$/.test(file))
    .map((file) => readFileSync(join(folder, 'dist', file), 'utf8'));
  const declared = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });

  it('passes publint', () => check('publint', ['--strict'], folder));

  it('has types that resolve', () => check('attw', ['--pack', '--profile', 'esm-only'], folder));

  it('has a README, a licence and source maps', () => {
    // Node never loads deck.js, and a release puts its forms in front of it.
    const modules = built.filter((file) => file.endsWith('.js') && file !== 'deck.js');
    const wanted = ['README.md', 'dist/LICENSE', ...modules.map((file) => `dist/${file}.map`)];
    expect(wanted.filter((file) => !existsSync(join(folder, file)))).toEqual([]);
  });

  it('declares every package that it imports', () => {
    const imported = code
      .flatMap((text) => ts.preProcessFile(text).importedFiles.map(({ fileName }) => fileName))
      .filter((specifier) => !specifier.startsWith('.') && !isBuiltin(specifier));
    const known = [manifest.name, ...declared];
    expect([...new Set(imported.map(packageOf))].filter((name) => !known.includes(name))).toEqual([]);
  });

  it('uses every package that it declares', () => {
    const isNamed = (name) => code.some((text) => new RegExp(`["']${name}["'/]`).test(text));
    // The commands bring jiti for the loader of @org/stage-kit, where it is optional so that the SDK stays small.
    expect(declared.filter((name) => !isNamed(name) && !(manifest.bin && name === 'jiti'))).toEqual([]);
  });
});
