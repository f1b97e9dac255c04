// Prints the closing line of a CI run from vitest's result files. A step may also fail with no failed test to show.
import { existsSync, readFileSync } from 'node:fs';

const [failedSteps, ...files] = process.argv.slice(2);
const results = files.filter((file) => existsSync(file)).map((file) => JSON.parse(readFileSync(file, 'utf8')));
const sum = (key) => results.reduce((total, result) => total + result[key], 0);

const failed = Math.max(sum('numFailedTests'), Number(failedSteps));
const skipped = sum('numPendingTests') > 0 ? `, ${sum('numPendingTests')} skipped` : '';
console.log(`${sum('numPassedTests')} passed, ${failed} failed${skipped}`);
