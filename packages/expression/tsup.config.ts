import { packageBuild } from '../../tsup.base.ts';

// The browser build of yaml goes into the bundle: only so can it start lazily, synchronously and without Node.
export default packageBuild({
  entry: { index: 'src/index.ts', basics: 'src/basics.ts' },
  platform: 'browser',
  noExternal: ['yaml'],
});
