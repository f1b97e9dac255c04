import { packageBuild } from '../../tsup.base.ts';

export default packageBuild({ entry: { index: 'src/index.ts', runtime: 'src/runtime.ts', loader: 'src/loader.ts' } });
