// What counts as a secret when nobody declared it one. Logs, reports, saved files and `check` all use these rules.
import type { Values } from '../model/execution.ts';
import { isValues } from './json.ts';
import { remember } from './remember.ts';
import { MASK } from './secrets.ts';

/** Matched against a name's words in lower case, without digits, joined by spaces. A bare `pass` is a canary's score. */
const SECRET_NAME =
  /(authorization|basic ?auth|cookie|pass ?(word|wd|phrase|code)s?|pwd|secrets?|tokens?|signature|(api|access|private|secret|signing|encryption|license|master|ssh|gpg|pgp|(service|storage) account) ?keys?)( (value|base|b|hex|data|json|pem|confirm|confirmation))?$|^sig$| (pass|pat)$/;

/** Tokens that mark a place in a list or a request, and the names of Kubernetes secrets. */
const HARMLESS_NAME = /(page|next|continuation|cursor|idempotency) ?token$|pull ?secrets?$|^oldpwd$/;

/** Names that are masked to be safe, but that as often hold something that grants no access. */
const DOUBTFUL_NAME =
  /(client|request|lock|lease|sync|resume|task|job|run|change).?token|signature|^sig$|tls.?secret|(token|secret)s$/i;

const SCHEME = /^(bearer|basic|token) +(?=\S+$)/i;

/** Values that only point to a secret, or say whether there is one. */
const NO_SECRET = /^(\w+ )?\$(\{[^]*\}|\(\w+\)|[A-Z_][A-Z\d_]*)$|^(true|false|null|\*+|)$/;

/** Whether the name of a header, query parameter, variable or key suggests that its value is a secret. */
export const isSecretName: (name: string) => boolean = remember((name) => {
  // The shell's working folder.
  if (name === 'PWD') return false;
  const words = name
    .slice(-200)
    .replace(/([a-z\d])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .replace(/[^a-z]+/g, ' ')
    .trim();
  return SECRET_NAME.test(words) && !HARMLESS_NAME.test(words);
});

/** Whether a value only names a secret in a store that Spinnaker reads, as `encrypted:s3!…` does. */
export function isSecretReference(value: string | undefined): boolean {
  return /^encrypted(File)?:(?!noop!)/.test(value ?? '');
}

/** False for an expression, a variable, a reference, a boolean and what is already masked. */
export function couldBeSecret(value: string): boolean {
  return !NO_SECRET.test(value.trim()) && !isSecretReference(value.trim());
}

/** The credential in `Bearer …` or `Basic …`. Other text is returned as it is. */
export function withoutScheme(value: string): string {
  return value.replace(SCHEME, '');
}

/** A stricter test than masking needs: whether it is fair to report this named value as a leaked credential. */
export function isCredential(name: string, value: string): boolean {
  const isNamed = isSecretName(name) && !DOUBTFUL_NAME.test(name);
  if (!isNamed && !/^Bearer \S+$/.test(value)) return false;
  const credential = withoutScheme(value);
  return couldBeSecret(credential) && !/\$\{|\*\*\*|redacted|masked|hidden|^.{0,5}$/i.test(credential);
}

/** Whether an entry of a map is a secret: by its key, by the `name` beside it, or as a Kubernetes Secret's data. */
export function isSecretEntry(map: Values, key: string): boolean {
  if (map.kind === 'Secret' && (key === 'data' || key === 'stringData')) return true;
  const value = map[key];
  // Kubernetes has maps under such names that only refer to a secret, as in `secret: { secretName }`.
  const isReference = isValues(value) || (Array.isArray(value) && value.some(isValues));
  const isCount = typeof value === 'number' && /tokens$/i.test(key);
  if (isSecretName(key) && !isReference && !isCount) return true;
  const name = map.name ?? map.key;
  return /^(value|default|defaultValue)$/.test(key) && typeof name === 'string' && isSecretName(name);
}

/** Whether an item of a list is a secret: in a container's `args`, the value of `--password` is the next item. */
export function isSecretItem(list: readonly unknown[], index: number): boolean {
  const [flag, item] = [list[index - 1], list[index]];
  const followsFlag = typeof flag === 'string' && /^--?[\w.-]+$/.test(flag) && isSecretName(flag);
  return followsFlag && !isValues(item) && !String(item).startsWith('-');
}

/** A copy of headers in which those with a secret's name are masked. */
export function maskHeaders(headers: Readonly<Record<string, string>>): Record<string, string> {
  const masked = { ...headers };
  for (const name in masked) if (isSecretName(name)) masked[name] = MASK;
  return masked;
}

/** Masks a URL's password, and the query parameters with a secret's name. */
export function maskUrl(url: string): string {
  if (!url.includes('?') && !url.includes('@')) return url;
  return url
    .replace(/^(\w+:\/\/[^/:@]*:)[^/@]*@/, `$1${MASK}@`)
    .replace(/([?&])([^=&#?]*)=[^&#]*/g, (pair, mark: string, name: string) =>
      isSecretName(name) ? `${mark}${name}=${MASK}` : pair,
    );
}

/** Credentials that are recognised by their form. Group 1 is the part that stays. */
const SECRET_FORMS = [
  /()-----BEGIN [A-Z ]{0,20}PRIVATE KEY-----[^]*?(?:-----END [A-Z ]{0,20}PRIVATE KEY-----|$)/g,
  /()\b(?:gh[pousr]_|github_pat_|glpat-|xox[abeprs]-|[sr]k_live_|npm_(?=[A-Za-z\d]{36})|AIza|hv[sb]\.)[\w-]{16,}/g,
  /()\b(?:AKIA|ASIA)[A-Z\d]{16}\b/g,
  /()(?<![\w-])eyJ[\w-]{8,}\.[\w-]{8,}\.[\w-]*/g,
  /(hooks\.slack\.com\/(?:services|workflows)\/|\.webhook\.office\.com\/|discord\.com\/api\/webhooks\/)[\w/@-]+/g,
  /(:\/\/[^\s/:@]{0,200}:)[^\s/@]{1,500}(?=@)/g,
  /(\b(?:Bearer|Basic|[Aa]uthorization: *(?:[Tt]oken|bearer)) )(?=[\w.~+/=-]{0,200}[\d=])[\w.~+/=-]{8,}/g,
  /(\bcurl [^\n]{0,300}?(?:-u|--user) ["']?[^\s:]{1,200}:)[^\s"']+/g,
];

/** `name=value`, `name: value` and `--name value`, as in a URL, a script, YAML or JSON, up to the value's start. */
const NAMED_VALUE = /(?<![\w.-])(?:([\w.-]{1,80})\\?["']? *[=:]|(--[\w-]{1,80}) ) *(\\?["']|)(?=[^\s"'])/g;
const VALUE_BY_QUOTE: Readonly<Record<string, RegExp>> = {
  '': /(?:(?:Bearer|Basic|[Tt]oken) )?(?:\$\{[^}]{0,500}\}|[^\s"'&,;}\\])*/y,
  '"': /(?:[^"\\\n]|\\.)*/y,
  "'": /[^'\n]*/y,
};

type OnSecret = (secret: string) => void;

function maskNamedValues(text: string, onSecret?: OnSecret): string {
  let masked = '';
  let from = 0;
  for (const { 0: lead, 1: name, 2: flag, 3: quote = '', index } of text.matchAll(NAMED_VALUE)) {
    const start = index + lead.length;
    if (index < from || !isSecretName(name ?? flag ?? '')) continue;
    const pattern = VALUE_BY_QUOTE[quote] ?? /[^\\\n]*/y;
    pattern.lastIndex = start;
    const [value = ''] = pattern.exec(text) ?? [];
    if (!couldBeSecret(value) || value.includes(MASK) || /^[[{|>=-]/.test(quote + value)) continue;
    onSecret?.(value);
    masked += text.slice(from, start) + MASK;
    from = start + value.length;
  }
  return masked + text.slice(from);
}

/** Masks the likely secrets inside a text, by their form or the name before them. `onSecret` receives each one. */
export function maskLikelySecrets(text: string, onSecret?: OnSecret): string {
  const maskForm = (whole: string, kept: string): string => {
    const secret = whole.slice(kept.length);
    if (!couldBeSecret(secret)) return whole;
    onSecret?.(secret);
    return kept + MASK;
  };
  const masked = SECRET_FORMS.reduce((each, form) => each.replace(form, maskForm), text);
  // Inside an expression, `password == 'x'` or `token : other` is code, which masking would break.
  return /^\$\{[^]*\}$/.test(masked) ? masked : maskNamedValues(masked, onSecret);
}

/** Every likely secret in a JSON value. Add them to a run's `Secrets` to mask them wherever they appear. */
export function findLikelySecrets(data: unknown): string[] {
  const found = new Set<string>();
  function visit(value: unknown, isSecret: boolean): void {
    if (Array.isArray(value)) {
      value.forEach((item, index) => visit(item, isSecret || isSecretItem(value, index)));
    } else if (isValues(value)) {
      for (const key of Object.keys(value)) visit(value[key], isSecret || isSecretEntry(value, key));
    } else if (typeof value === 'string' && isSecret && couldBeSecret(value)) {
      // The credential of `Bearer …`, and the value of a cookie, may also appear alone.
      found.add(withoutScheme(value)).add(/^[\w.-]+=([^;]+);/.exec(value)?.[1] ?? value);
    } else if (typeof value === 'string') {
      maskLikelySecrets(value, (secret) => found.add(secret));
    }
  }
  visit(data, false);
  return [...found];
}
