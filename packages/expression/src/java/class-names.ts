import { fault, type Fault } from '../diagnostics/fault.ts';
import { didYouMean } from '../diagnostics/near-names.ts';
import { ClassReference } from '../values/scalars.ts';
import { ALLOWED_CLASSES, describeClass } from './classes.ts';

const PRIMITIVES = new Set(['boolean', 'byte', 'short', 'char', 'int', 'long', 'float', 'double']);

/** What to use in place of the classes that people most often reach for. */
const WAYS_OUT: [RegExp, string][] = [
  [
    /DateTimeFormatter|Calendar|Zone|Offset/,
    "Use new java.text.SimpleDateFormat('yyyy-MM-dd').format(new java.util.Date()).",
  ],
  [/Duration|Period/, 'Use plusDays, plusSeconds and the like on a LocalDate, LocalDateTime or Instant.'],
  [/System$/, 'For the time, use new java.util.Date().getTime().'],
  [/Base64/, 'Use #toBase64 and #fromBase64.'],
  [/Arrays|Collect|List|Set$|Map$/, 'Write a list as {1, 2} and a map as {a: 1}, and filter with .?[…].'],
  [/Float|BigDecimal/, 'Use #toFloat or T(Double).'],
  [/Pattern|Matcher/, "Use the 'matches' operator or replaceAll."],
  [/StringBu/, "Join texts with + or T(String).join(',', list)."],
];

const JAVA_LANG =
  /^(Object|System|Runtime|Class|Thread|Float|Short|Character|Number|String\w+|Process\w*|\w+Exception)$/;

let references: Map<string, ClassReference> | undefined;

function allowedByName(): Map<string, ClassReference> {
  if (references) return references;
  references = new Map();
  for (const key of ALLOWED_CLASSES) {
    const reference = new ClassReference(key, describeClass(key).name);
    references.set(reference.fullName, reference);
    if (reference.fullName.startsWith('java.lang.')) references.set(key, reference);
  }
  return references;
}

/** Every name by which `T(…)` and `new` know a class. */
export function allowedClassNames(): string[] {
  return [...allowedByName().keys()];
}

export function findClass(name: string): ClassReference | undefined {
  return allowedByName().get(name);
}

/** What `T(name)` returns, which may be a primitive type too. */
export function findType(name: string): ClassReference | undefined {
  return PRIMITIVES.has(name) ? new ClassReference(name, name) : findClass(name);
}

export function refusedClass(name: string): Fault {
  const simple = name.slice(name.lastIndexOf('.') + 1);
  if (ALLOWED_CLASSES.includes(simple)) {
    return fault('EL1005E', `There is no class ${name}`, `Write its full name: ${describeClass(simple).name}.`);
  }
  const hint =
    WAYS_OUT.find(([pattern]) => pattern.test(simple))?.[1] ??
    didYouMean(name, allowedClassNames()) ??
    `Orca allows only ${ALLOWED_CLASSES.join(', ')}.`;
  const mayExist = /^(java|javax|com|org)\./.test(name) || JAVA_LANG.test(name);
  if (mayExist) return fault('EL1021E', `Orca does not allow the class ${name}`, hint);
  return fault('EL1005E', `There is no class ${name} that Orca allows`, hint);
}
