import { isSecretName, isValues, type Secrets } from '@org/stage-kit/runtime';

/** An expression names a secret and is none itself. */
function learn(text: string, secrets: Secrets): void {
  if (text.includes('${')) return;
  secrets.add(text);
  // The credential of `Bearer …`, and the value of a cookie, may also turn up alone.
  const part = /^(?:Bearer|Basic|Token) (\S+)$|^[\w.-]+=([^;]+);/i.exec(text);
  if (part) secrets.add(part[1] ?? part[2] ?? '');
}

/** Adds the text under every key such as `password` or `authorization`, which is then masked wherever it stands. */
export function learnSecrets(value: unknown, secrets: Secrets, isUnderSecretName = false): void {
  if (typeof value === 'string' && isUnderSecretName) learn(value, secrets);
  if (Array.isArray(value)) for (const each of value) learnSecrets(each, secrets, isUnderSecretName);
  if (isValues(value)) for (const [key, each] of Object.entries(value)) learnSecrets(each, secrets, isSecretName(key));
}
