import { packageBuild } from '../../tsup.base.ts';
import { buildEval } from './build-eval.ts';
import { buildPage } from './build-page.ts';

export default packageBuild({
  entry: { index: 'src/index.ts', vitest: 'src/vitest.ts', cli: 'src/cli/main.ts' },
  async onSuccess() {
    await Promise.all([buildPage(), buildEval()]);
  },
});
