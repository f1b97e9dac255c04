import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse, STATUS_CODES } from 'node:http';
import type { AddressInfo } from 'node:net';
import { isValues, messageOf, UsageError } from '@org/core/basics';
import { createScope, isMap, type JsonMap, stringifyJson, transform } from '@org/expression';
import { findFiles } from '../../documents/find-files.ts';
import { type Item, readItems } from '../../documents/read-contents.ts';
import { describeSavedExecution } from '../../reporters/html/describe-run.ts';
import { renderPage } from '../../reporters/html/write-html-report.ts';
import { EXIT, type ExitStatus, print, printAside } from '../../terminal/output.ts';
import { printable } from '../../terminal/text.ts';

/** Ends a request with an error status. */
class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** Any port will do, since a tunnel or a container may forward another one. */
const LOOPBACK = /^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/i;

/** Any web page can make a browser send requests to loopback, or point a name of its own there to read the replies. */
function refuseForeignRequest({ headers: { host = '', origin } }: IncomingMessage): void {
  if (!LOOPBACK.test(host)) throw new Refusal(403, 'The Host header must be localhost or 127.0.0.1.');
  if (origin !== undefined && origin !== `http://${host}`)
    throw new Refusal(403, 'Other origins may not call this server.');
}

const MAX_BODY_BYTES = 1024 * 1024;

async function readBody(request: IncomingMessage): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > MAX_BODY_BYTES) throw new Refusal(413, `The body is larger than ${MAX_BODY_BYTES} bytes.`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

function parseBody(body: string): unknown {
  try {
    return JSON.parse(body);
  } catch (error) {
    throw new Refusal(400, `The body is not JSON: ${(error as Error).message}`);
  }
}

/** The expression of a POST: the whole of a text body, or a JSON body's `expression`. */
async function postedExpression(request: IncomingMessage): Promise<string> {
  const type = request.headers['content-type']?.split(';')[0]?.trim().toLowerCase();
  if (type === 'text/plain') return readBody(request);
  if (type !== 'application/json') throw new Refusal(415, 'Send the Content-Type text/plain or application/json.');
  const body = parseBody(await readBody(request));
  if (isValues(body) && typeof body.expression === 'string') return body.expression;
  throw new Refusal(400, 'The body must be {"expression": "…"}.');
}

const ROUTE = /^\/pipelines\/(?<id>[^/]+)(?:(?:\/(?<stageId>[^/]+))?\/(?<evaluate>evaluateExpression))?\/?$/;

function decode(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    throw new Refusal(400, `The path has a broken % escape in ${segment}`);
  }
}

function stageOf(execution: JsonMap, stageId: string): JsonMap {
  const stage = (execution.stages as unknown[]).filter(isMap).find(({ id }) => id === stageId);
  if (!stage) throw new Refusal(404, `Stage ${stageId} not found in execution ${String(execution.id)}`);
  return stage as JsonMap;
}

function queriedExpression(url: URL): string {
  const expression = url.searchParams.get('expression');
  if (expression === null) throw new Refusal(400, "The parameter 'expression' is missing.");
  return expression;
}

/** What Gate would return for these executions, which are given by id. */
async function answerAsGate(
  executions: ReadonlyMap<string, JsonMap>,
  request: IncomingMessage,
  url: URL,
): Promise<unknown> {
  const { id, stageId, evaluate } = ROUTE.exec(url.pathname)?.groups ?? {};
  if (id === undefined) throw new Refusal(404, `There is no route ${url.pathname}`);
  const isPost = request.method === 'POST' && evaluate !== undefined;
  if (!isPost && request.method !== 'GET') throw new Refusal(405, `This route does not take ${request.method}.`);

  const execution = executions.get(decode(id));
  if (!execution) throw new Refusal(404, `Pipeline not found (id: ${decode(id)})`);
  if (evaluate === undefined) return execution;

  const stage = stageId === undefined ? undefined : stageOf(execution, decode(stageId));
  const expression = isPost ? await postedExpression(request) : queriedExpression(url);
  // The scope gets no fetcher, so the URL helpers fail: whoever can reach this port must not reach further through it.
  const { result, summary } = transform({ expression }, createScope({ execution, stage }));
  return { result: result.expression, detail: summary };
}

const HEADERS = { 'cache-control': 'no-store', 'x-content-type-options': 'nosniff', 'x-frame-options': 'DENY' };

function send(response: ServerResponse, status: number, type: string, body: string): void {
  response.writeHead(status, { ...HEADERS, 'content-type': `${type}; charset=utf-8` }).end(body);
}

/** A server of the page at `/`, and of Gate's routes for these executions, which are given by id. */
function createExecutionServer(page: string, executions: ReadonlyMap<string, JsonMap>): Server {
  async function respond(request: IncomingMessage, response: ServerResponse): Promise<void> {
    refuseForeignRequest(request);
    const target = `http://localhost${request.url}`;
    if (!URL.canParse(target)) throw new Refusal(400, 'The request does not name a path.');
    const url = new URL(target);
    if (url.pathname === '/') return send(response, 200, 'text/html', page);
    send(response, 200, 'application/json', stringifyJson(await answerAsGate(executions, request, url)));
  }

  return createServer((request, response) => {
    respond(request, response).catch((error: unknown) => {
      const status = error instanceof Refusal ? error.status : 500;
      const body = { error: STATUS_CODES[status], message: messageOf(error), status };
      request.resume();
      send(response, status, 'application/json', JSON.stringify(body));
    });
  });
}

function byId(items: readonly Item[]): Map<string, JsonMap> {
  const executions = new Map<string, JsonMap>();
  for (const { file, data } of items) {
    const { id } = data;
    if (typeof id !== 'string') printAside(printable(`${file}: an execution has no id, so only the page shows it.`));
    else if (executions.has(id))
      printAside(printable(`${file}: the id ${id} came before. The routes serve the first.`));
    else executions.set(id, data);
  }
  return executions;
}

async function listen(server: Server, port: number): Promise<string> {
  if (port > 65_535) throw new UsageError(`There is no port ${port}. The highest is 65535.`);
  try {
    await once(server.listen(port, '127.0.0.1'), 'listening');
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const cause = code === 'EADDRINUSE' ? 'it is in use' : message;
    throw new UsageError(`Cannot listen on port ${port}: ${cause}. Choose another with --port.`);
  }
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/** Serves saved executions until the process is told to stop. */
export async function serve(args: readonly string[], port: number): Promise<ExitStatus> {
  const files = await findFiles(args, (name) => /\.json$/i.test(name));
  const items = files.flatMap(({ path }) => readItems(path, 'execution'));
  const runs = items.map(({ data }) => describeSavedExecution(String(data.name), stringifyJson(data)));
  const executions = byId(items);
  const server = createExecutionServer(renderPage({ title: args.join(' '), runs, findings: [] }), executions);

  const stopped = Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')]);
  const url = await listen(server, port);
  const routes = [...executions].map(
    ([id, { name }]) => `  ${url}/pipelines/${encodeURIComponent(id)}  ${printable(String(name))}`,
  );
  print([`Serving on ${url}/ (Ctrl+C stops)`, ...routes].join('\n'));
  await stopped;
  server.close().closeAllConnections();
  return EXIT.ok;
}
