import { packageBuild } from '../../tsup.base.ts';

export default packageBuild({
  entry: { index: 'src/index.ts', runtime: 'src/runtime.ts', basics: 'src/basics.ts' },
  // Inversify is some 400 small modules, whose loading would double every command's start-up. It stays a dependency
  // for its types, and classes decorated with a project's own copy work here, since the metadata is shared.
  noExternal: [/^(inversify|@inversifyjs\/|reflect-metadata)/],
});
