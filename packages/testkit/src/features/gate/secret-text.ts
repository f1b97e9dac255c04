import { isSecretName, MASK } from '@org/core/basics';

/** Hears each secret that is masked. */
export type OnSecret = (secret: string) => void;

/** Names beyond those of headers and config, as pipelines and manifests use them. A bare `pass` is a canary's score. */
const MORE_SECRET_NAMES =
  /^sig$|\w[-_.](pass|pwd)$|(secret|token|password)s$|(encryption|license|master|ssh)[-_]?key$/i;

/** Values that only point to a secret, or say whether there is one. */
const NO_SECRET = /^(\w+ )?\$(\{[^]*\}|\(\w+\)|[A-Z_][A-Z\d_]*)$|^(true|false|null|\*+|)$|^encrypted(File)?:(?!noop!)/;

/** Credentials that can be told by their form. Group 1, where there is one, is the part that stays. */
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

/** `name=value`, `name: value` and `--name value`, as in a URL, a script, YAML or JSON. The value is only looked at. */
const NAMED_VALUE = /(?<![\w.-])(?:([\w.-]{1,80})\\?["']? *[=:]|(--[\w-]{1,80}) ) *(\\?["']|)(?=[^\s"'])/g;
const VALUE_ENDS: Readonly<Record<string, RegExp>> = {
  '': /(?:(?:Bearer|Basic|[Tt]oken) )?(?:\$\{[^}]{0,500}\}|[^\s"'&,;}\\])*/y,
  '"': /(?:[^"\\\n]|\\.)*/y,
  "'": /[^'\n]*/y,
};

export const namesSecret = (name: string): boolean => isSecretName(name) || MORE_SECRET_NAMES.test(name);

export const couldBeSecret = (value: string): boolean => !NO_SECRET.test(value.trim());

function maskNamedValues(text: string, onSecret: OnSecret): string {
  let masked = '';
  let from = 0;
  for (const { 0: lead, 1: name, 2: flag, 3: quote = '', index } of text.matchAll(NAMED_VALUE)) {
    const start = index + lead.length;
    if (index < from || !namesSecret(name ?? flag ?? '')) continue;
    const pattern = VALUE_ENDS[quote] ?? /[^\\\n]*/y;
    pattern.lastIndex = start;
    const [value = ''] = pattern.exec(text) ?? [];
    if (!couldBeSecret(value) || value.includes(MASK) || /^[[{|>=-]/.test(quote + value)) continue;
    onSecret(value);
    masked += text.slice(from, start) + MASK;
    from = start + value.length;
  }
  return masked + text.slice(from);
}

/** Masks the likely secrets inside a text, and leaves the rest of it. */
export function maskInText(text: string, onSecret: OnSecret): string {
  const maskForm = (whole: string, kept: string): string => {
    const secret = whole.slice(kept.length);
    if (!couldBeSecret(secret)) return whole;
    onSecret(secret);
    return kept + MASK;
  };
  const masked = SECRET_FORMS.reduce((each, form) => each.replace(form, maskForm), text);
  // Inside an expression, `password == 'x'` or `token : other` is code, which masking would break.
  return /^\$\{[^]*\}$/.test(masked) ? masked : maskNamedValues(masked, onSecret);
}
