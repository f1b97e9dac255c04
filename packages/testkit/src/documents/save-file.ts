import { chmodSync, existsSync, mkdirSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { messageOf } from '@org/core/basics';
import { FileError } from '@org/loader';

const MAX_NAME_LENGTH = 60;

const REFUSALS: Readonly<Record<string, string>> = {
  EACCES: 'you have no permission to write there',
  EISDIR: 'it is a folder',
  EEXIST: 'a part of its path is a file, not a folder',
  ENOTDIR: 'a part of its path is a file, not a folder',
  ENOSPC: 'the disk is full',
};

/** A user's name for something as a file's name, which cannot leave its folder or be taken for a flag. */
export function safeFileName(name: string): string {
  const safe = name.replace(/[^\p{L}\p{N}_.-]+/gu, '-').replace(/^[.-]+|[.-]+$/g, '');
  return [...safe].slice(0, MAX_NAME_LENGTH).join('') || 'unnamed';
}

function replace(file: string, content: string | Uint8Array): void {
  const present = existsSync(file) ? statSync(file) : undefined;
  // A device or a pipe, such as /dev/stdout, must be written to, not replaced.
  if (present && !present.isFile()) return writeFileSync(file, content);
  const target = present ? realpathSync(file) : file;
  const draft = `${target}.${process.pid}.tmp`;
  mkdirSync(dirname(target), { recursive: true });
  try {
    writeFileSync(draft, content, { mode: present?.mode });
    if (present) chmodSync(draft, present.mode);
    renameSync(draft, target);
  } finally {
    rmSync(draft, { force: true });
  }
}

/** Writes a file whole or not at all, making its folder. One that is there keeps its permissions and its links. */
export function saveFile(file: string, content: string | Uint8Array): void {
  try {
    replace(file, content);
  } catch (error) {
    const reason = REFUSALS[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
    throw new FileError(file, `Cannot write this file: ${reason}.`);
  }
}
