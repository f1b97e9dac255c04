import { createServer, type IncomingMessage, type Server, type ServerResponse, STATUS_CODES } from 'node:http';
import { type JsonMap, stringifyJson } from '@org/expression';
import { messageOf } from '@org/stage-kit/loader';
import { answerAsGate } from './gate-routes.ts';
import { Refusal } from './refusal.ts';
import { refuseForeignRequest } from './same-origin.ts';

const HEADERS = { 'cache-control': 'no-store', 'x-content-type-options': 'nosniff', 'x-frame-options': 'DENY' };

function send(response: ServerResponse, status: number, type: string, body: string): void {
  response.writeHead(status, { ...HEADERS, 'content-type': `${type}; charset=utf-8` }).end(body);
}

/** A server of the page at `/`, and of Gate's routes for these executions, which are given by id. */
export function createExecutionServer(page: string, executions: ReadonlyMap<string, JsonMap>): Server {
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
