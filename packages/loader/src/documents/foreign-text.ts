// Names text that is not JSON or YAML, so that the user learns what to do and not where a parser stopped.
import { basename } from 'node:path';
import { FileError } from '../file-error.ts';
import { indexLines } from './outline.ts';

/** A source or template that another tool has to render first. */
export class UnrenderedError extends FileError {
  static override readonly kind: string = 'UnrenderedError';
}

/** Whether a file has Dinghy's default name, alone or as in `shop.dinghyfile`, `dinghyfile-prod` and `dinghyfile.yml`. */
export function isDinghyfileName(file: string): boolean {
  return /(^|\.)dinghyfile([_-][\w-]+)?(\.(json|ya?ml))?$/i.test(basename(file));
}

export const DINGHY_TEMPLATE =
  'This is a Dinghy template. Render it first, with `arm dinghy render FILE --output DIR`, and give the result.';

const JSONNET = 'This is Jsonnet. Render it first: `jsonnet FILE | testkit lint -`.';

const FENCE = 'This is a Markdown code fence. Remove it, and any text outside the block.';

const DINGHY = /\{\{-? *(module|local_module|appModule|var|pipelineID|makeSlice) +\\?["$]/;
const HELM = /\{\{-? *(\.[A-Z]|(include|template|range|define|toYaml|end|with)\b|if [.(a-z])/;

interface Language {
  readonly extension: RegExp;
  /** A line that no JSON or YAML pipeline has. */
  readonly line?: RegExp;
  readonly problem: string;
}

const LANGUAGES: readonly Language[] = [
  {
    extension: /\.(jsonnet|libsonnet)$/i,
    line: /^local \w+(\([^)\n]*\))? *=|^\(?import ['"][^'"\n]+sonnet['"]|^function\(/m,
    problem: JSONNET,
  },
  {
    extension: /\.(tf|tfvars|tofu)$/i,
    line: /^((resource|data) +"[\w-]+" +"[\w-]+"|(provider|module|variable) +"[\w-]+"|terraform|locals) *\{/m,
    problem:
      "This is Terraform. Give the pipeline's JSON: put it in an output, and run `terraform output -raw NAME | testkit lint -`.",
  },
  {
    extension: /\.dhall$/i,
    problem: 'This is Dhall. Render it first: `dhall-to-json --file FILE | testkit lint -`.',
  },
  { extension: /\.cue$/i, problem: 'This is CUE. Render it first: `cue export FILE | testkit lint -`.' },
  {
    extension: /\.hcl$/i,
    line: /^"?(application|pipelines)"? *= *["[]/m,
    problem: 'This is HCL. Convert it to JSON first. For a dinghyfile, `arm dinghy render` does that.',
  },
];

/** Refuses other languages before parsing, since YAML takes almost any text for a string or a map. */
export function refuseOtherLanguage(text: string, file: string): void {
  if (/^\s*<[!?a-z]/i.test(text)) {
    throw new FileError(file, 'This is HTML or XML, not JSON or YAML. A download may have saved a login page.');
  }
  const language =
    LANGUAGES.find(({ extension }) => extension.test(file)) ?? LANGUAGES.find(({ line }) => line?.test(text));
  if (language) throw new UnrenderedError(file, language.problem);
  const fence = /^(```|~~~)/m.exec(text);
  if (fence) throw new FileError(file, FENCE, indexLines(text)(fence.index));
}

function describeTemplate(text: string, file: string): string {
  if (isDinghyfileName(file) || DINGHY.test(text)) return DINGHY_TEMPLATE;
  if (/^schema: *["']?v?1["']? *$/m.test(text)) {
    return 'This is a v1 (Jinja) pipeline template or config. Render it with `roer pipeline-template plan`.';
  }
  if (HELM.test(text)) return 'This is an unrendered Helm (Go) template. Render it first, as with helm template.';
  if (/\{\{ *data\.(app|env)/.test(text)) {
    return "This is one of Foremast's Jinja templates. Run Foremast, and fetch its pipelines with `testkit pull`.";
  }
  return 'This is an unrendered Jinja or Helm template. Render it first, and give the result.';
}

/** The real cause, where one is recognised, of a parser's failure at `offset`. */
export function explainFailure(text: string, file: string, offset: number): FileError | undefined {
  const lineStart = text.lastIndexOf('\n', offset - 1) + 1;
  const [line = ''] = text.slice(Math.max(lineStart, offset - 200), offset + 200).split('\n');
  const unrendered = (at: number): FileError =>
    new UnrenderedError(file, describeTemplate(text, file), indexLines(text)(at));
  if (/(?<!\$)\{[{%]/.test(line)) return unrendered(offset);
  if (/^\s*(local \w+.*=|\w+(\+:|::) )/.test(line)) return new UnrenderedError(file, JSONNET);

  // A marker further on may be inside a block of text, such as a manifest, and no cause of this failure.
  const before = text.slice(0, offset + line.length + 10);
  const refusal = (problem: string, at: number): FileError => new FileError(file, problem, indexLines(text)(at));
  const conflict = before.search(/^<{7} /m);
  if (conflict >= 0) return refusal('This file has an unresolved merge conflict. Resolve it first.', conflict);
  const tag = /^([ \t]*)\{[{%#]/m.exec(before);
  if (tag) return unrendered(tag.index + (tag[1] ?? '').length);
  if (/^\s*```/.test(line)) return refusal(FENCE, offset);
  const space = /(^ *|^ *-|[\w"']:|[\]}"'] *)[\u00A0\u2007\u202F]/m.exec(before.slice(Math.max(0, lineStart - 200)));
  if (space && !/^\s*[{[]/.test(text)) {
    const at = Math.max(0, lineStart - 200) + space.index + space[0].length - 1;
    return refusal('This is a no-break space, which YAML takes for text. Use an ordinary space.', at);
  }
  return undefined;
}
