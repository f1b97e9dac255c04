import { once } from 'node:events';
import type { Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { type JsonMap, stringifyJson } from '@org/expression';
import { UsageError } from '@org/stage-kit/loader';
import { EXIT, type ExitStatus } from '../cli/exit-status.ts';
import { findFiles } from '../cli/find-files.ts';
import { print, printAside } from '../cli/output.ts';
import { printable } from '../cli/terminal-text.ts';
import { type Item, readItems } from '../documents/index.ts';
import { describeSavedExecution } from '../report/describe-run.ts';
import { renderPage } from '../report/render-page.ts';
import { createExecutionServer } from './create-server.ts';

function byId(items: readonly Item[]): Map<string, JsonMap> {
  const executions = new Map<string, JsonMap>();
  for (const { file, data } of items) {
    const { id } = data;
    if (typeof id !== 'string') printAside(printable(`${file}: an execution has no id, so only the page shows it.`));
    else if (executions.has(id))
      printAside(printable(`${file}: the id ${id} came before. The routes answer for the first.`));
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
  const files = await findFiles(args, '**/*.json');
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
