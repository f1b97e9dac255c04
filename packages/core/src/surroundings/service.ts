import type { BindToFluentSyntax } from 'inversify';

/** The name under which a service is bound and injected. Made by {@link defineService}. */
export type ServiceToken<Service> = symbol & { readonly '~service'?: Service };

/** A class that the container constructs, injecting what its constructor asks for. */
export type Injectable<Instance> = new (...dependencies: never[]) => Instance;

/** What identifies a service: a token, or a class. */
export type ServiceId<Service = unknown> = ServiceToken<Service> | (abstract new (...dependencies: never[]) => Service);

/** The services that a stage or task asks for, by the names under which it receives them. */
export type ServiceIds<Services> = { readonly [Name in keyof Services]: ServiceId<Services[Name]> };

/** Inversify's `bind`, typed by the service's id. Bindings are singletons unless they say otherwise. */
export type Bind = <Service>(id: ServiceId<Service>) => BindToFluentSyntax<Service>;

/**
 * Makes the typed name of a service. Equal names are the same service, so prefix yours with the plugin's id.
 *
 * @example
 * const Tickets = defineService<TicketClient>('tickets.client');
 */
export function defineService<Service>(name: string): ServiceToken<Service> {
  return Symbol.for(name);
}
