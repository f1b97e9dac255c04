// The compiler is this file's test runner: `npm run typecheck` fails when an author's types get worse.
import { expectTypeOf } from 'vitest';
import {
  definePlugin,
  defineRestClient,
  defineService,
  defineStage,
  defineTask,
  duration,
  type Duration,
  retry,
  secret,
  startThenPoll,
  TaskResult,
  timeout,
  z,
} from './index.ts';

const Ticket = z.object({ id: z.string(), open: z.boolean() });
type Ticket = z.output<typeof Ticket>;

const createClient = defineRestClient({
  open: { method: 'POST', path: '/queues/{queue}/tickets', body: z.object({ title: z.string() }), reply: Ticket },
  list: { method: 'GET', path: '/tickets', query: z.object({ limit: z.number().optional() }), reply: z.array(Ticket) },
  close: { method: 'DELETE', path: '/tickets/{id}' },
});
const client = createClient({ baseUrl: 'https://tickets.example.com' });
const Tickets = defineService<typeof client>('tickets');

expectTypeOf(client.list()).resolves.toEqualTypeOf<Ticket[]>();
expectTypeOf(client.close({ path: { id: 1 } })).resolves.toBeUndefined();
expectTypeOf(timeout('1s', () => retry(() => client.list()))).resolves.toEqualTypeOf<Ticket[]>();
// @ts-expect-error A path parameter is misspelt.
void client.close({ path: { key: 1 } });
// @ts-expect-error The body is missing.
void client.open({ path: { queue: 'ops' } });

const announce = defineTask({
  name: 'announce',
  input: z.object({ channel: z.string() }),
  execute: ({ input }) => TaskResult.succeeded({ message: input.channel }),
});

const review = defineStage({
  type: 'review',
  input: z.object({ title: z.string(), every: duration().default('1m') }),
  context: z.object({ ticket: Ticket, polls: z.number().default(0) }),
  outputs: z.object({ id: z.string(), verdict: z.enum(['yes', 'no']) }),
  services: { tickets: Tickets },
  tasks: [
    announce,
    {
      name: 'poll',
      backoff: ({ input }) => input.every,
      preconditions: [{ description: 'there is a title', check: ({ input }) => input.title !== '' }],
      async execute({ input, context, services }) {
        expectTypeOf(input).toEqualTypeOf<{ title: string; every: Duration }>();
        expectTypeOf(context).toEqualTypeOf<{ ticket: Ticket | undefined; polls: number }>();
        const [ticket] = await services.tickets.list();
        if (ticket === undefined) return TaskResult.running({ context: { polls: context.polls + 1 } });
        return TaskResult.succeeded({ context: { ticket }, outputs: { id: ticket.id, verdict: 'yes' } });
      },
    },
    // @ts-expect-error An output has the wrong type.
    { name: 'wrongOutput', execute: () => TaskResult.succeeded({ outputs: { id: 7 } }) },
    // @ts-expect-error The context has no such key.
    { name: 'wrongKey', execute: () => TaskResult.running({ context: { pols: 1 } }) },
    // @ts-expect-error A task must return a result.
    { name: 'silent', execute: () => undefined },
  ],
  cancel: ({ context, services }) => context.ticket && services.tickets.close({ path: context.ticket }),
  prepareForRestart: () => ({ context: { ticket: undefined, polls: undefined } }),
});

const approval = startThenPoll({
  type: 'approval',
  services: { tickets: Tickets },
  job: Ticket,
  jobName: 'ticket',
  start: ({ services }) => services.tickets.open({ path: { queue: 'ops' }, body: { title: 'Release' } }),
  poll({ ticket }) {
    expectTypeOf(ticket).toEqualTypeOf<Ticket>();
    return ticket.open ? TaskResult.running({ context: { ticket } }) : TaskResult.succeeded();
  },
  cancel: ({ ticket, services }) => services.tickets.close({ path: ticket }),
});

definePlugin({
  id: 'tickets',
  config: z.object({ baseUrl: z.url(), token: secret(z.string()).optional() }),
  // @ts-expect-error The config has no such key.
  enabledBy: 'url',
  services(bind, { baseUrl, token }) {
    bind(Tickets).toConstantValue(createClient({ baseUrl, auth: { token } }));
    // @ts-expect-error This is not the service that the token names.
    bind(Tickets).toConstantValue(baseUrl);
  },
  stages: [review, approval],
});

const archive = defineRestClient({
  list: { method: 'GET', path: '/tickets', reply: z.array(Ticket), paging: 'link' },
  download: { method: 'GET', path: '', replyFormat: 'bytes', fullReply: true },
})({ baseUrl: 'https://tickets.example.com' });

expectTypeOf(archive.list).returns.toEqualTypeOf<AsyncIterable<Ticket[]>>();
expectTypeOf(archive.download).returns.resolves.toEqualTypeOf<{
  status: number;
  headers: Partial<Record<string, string>>;
  body: Buffer;
}>();
