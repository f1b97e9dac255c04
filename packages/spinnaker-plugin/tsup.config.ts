import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync } from 'node:fs';
import { build } from 'esbuild';
import { packageBuild } from '../../tsup.base.ts';

const JAR = 'stage-kit-orca.jar';

export default packageBuild({
  entry: { index: 'src/index.ts' },
  async onSuccess() {
    await build({
      absWorkingDir: process.cwd(),
      entryPoints: { deck: 'src/deck/plugin.tsx' },
      outdir: 'dist',
      bundle: true,
      format: 'esm',
      target: 'es2020',
      logLevel: 'warning',
    });
    // Without a JDK this says so and makes no jar. Only `generate --target plugin` needs one.
    // nx cannot see whether there is a JDK, so package.json turns its cache off for this build.
    execFileSync(process.execPath, ['orca/build.js'], { stdio: 'inherit' });
    if (existsSync(`orca/target/${JAR}`)) copyFileSync(`orca/target/${JAR}`, `dist/${JAR}`);
  },
});
