import { packageBuild } from '../../tsup.base.ts';
import { buildCommand } from './build-command.ts';
import { buildPage } from './build-page.ts';

export default packageBuild({
  entry: { index: 'src/index.ts', vitest: 'src/vitest.ts' },
  async onSuccess() {
    await Promise.all([buildPage(), buildCommand()]);
  },
});
