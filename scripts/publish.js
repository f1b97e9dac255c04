// Builds the packages, and publishes those whose version the registry lacks.
import { execFileSync } from 'node:child_process';
import { ROOT } from './published-packages.js';

const run = (program, ...args) => execFileSync(program, args, { cwd: ROOT, stdio: 'inherit' });
const { GITHUB_SERVER_URL: server, GITHUB_REPOSITORY: repository } = process.env;

// npm publishes with provenance only if `repository` is the one that runs the workflow. The manifests hold a placeholder.
if (server && repository) run('npm', 'pkg', 'set', '--workspaces', `repository.url=git+${server}/${repository}.git`);
else console.error('Not in GitHub Actions: the packages keep the repository URL in their package.json.');

// Other builds go on without a JDK, but a release must have the jar.
run('node', 'packages/spinnaker-plugin/orca/build.js', '--required');
run('npm', 'run', 'build');
run('npx', 'changeset', 'publish');
