import { readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

export const HISTORY_SIZE = 500;

function historyFile(): string {
  return process.env.TESTKIT_HISTORY ?? join(homedir(), '.testkit_history');
}

/** The lines of earlier prompts, newest first. */
export function readHistory(): string[] {
  try {
    return readFileSync(historyFile(), 'utf8').split('\n').filter(Boolean).slice(0, HISTORY_SIZE);
  } catch {
    return [];
  }
}

export function saveHistory(lines: readonly string[]): void {
  try {
    writeFileSync(historyFile(), lines.join('\n'), { mode: 0o600 });
  } catch {
    // A home folder that cannot be written, as in a container, costs only the history.
  }
}
