// Builds without type declarations, which take most of a full build's time.
import { spawnSync } from 'node:child_process';

const build = spawnSync('npm run -s build', {
  shell: true,
  encoding: 'utf8',
  env: { ...process.env, SKIP_TYPES: '1' },
});
if (build.status !== 0) process.stderr.write(build.stdout + build.stderr);
process.exitCode = build.status ?? 1;
