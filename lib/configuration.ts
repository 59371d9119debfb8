import { BackgroundBroadcaster } from './broadcasters/background';
import { BROADCASTER, type Broadcaster, type ErrorHandler } from './broadcasters/broadcaster';
import { inline } from './broadcasters/inline';
import { check, checkOptions, FUNCTION, NAME, PLAIN_OBJECT } from './support/check';
import { describe } from './support/describe';
import { suggest } from './support/nearest';
import { shared } from './support/shared';
import { isString } from './support/values';
import type { Broadcast } from './types/events';

/** What `configure` takes. `undefined` restores a setting's default. */
export interface Configuration {
  /** Broadcasters by name, merged name by name. `default` serves listener objects, `async` serves `async: true`. */
  broadcasters?: Record<string, Broadcaster | undefined> | undefined;
  /** What `prefix: true` stands for; `'on'` by default. */
  defaultPrefix?: string | undefined;
  /** Takes the errors of subscriptions that have no `onError` of their own. */
  onError?: ErrorHandler | undefined;
  /** Called for a broadcast that reached no listener. */
  onUnheard?: ((broadcast: Broadcast) => unknown) | undefined;
}

interface Settings extends Configuration {
  /** Without a prototype, so that "constructor" is a name like any other. */
  broadcasters: Record<string, Broadcaster>;
  /** True while no setting stands between a broadcast and a listener. */
  direct: boolean;
}

const background = new BackgroundBroadcaster();

const withDefaults = (broadcasters: Configuration['broadcasters']): Settings['broadcasters'] =>
  Object.assign(Object.create(null), broadcasters, {
    default: broadcasters?.default ?? inline,
    async: broadcasters?.async ?? background,
  });

/** The configuration in force. */
export const settings = shared<Settings>('settings', {
  direct: true,
  broadcasters: withDefaults({}),
});

/**
 * Merges settings into the process's configuration. A mistake changes nothing.
 * @example configure({ broadcasters: { async: queue }, onError: (error) => log.error(error) });
 */
export const configure = (configuration: Configuration): void => {
  checkOptions(configuration, {
    broadcasters: PLAIN_OBJECT,
    defaultPrefix: NAME,
    onError: FUNCTION,
    onUnheard: FUNCTION,
  });
  const { broadcasters } = configuration;
  for (const [name, value] of Object.entries(broadcasters ?? {})) {
    if (value !== undefined) check(`The broadcaster ${describe(name)}`, value, BROADCASTER);
  }
  Object.assign(
    settings,
    configuration,
    broadcasters && { broadcasters: { ...settings.broadcasters, ...broadcasters } },
  );
  settings.broadcasters = withDefaults(settings.broadcasters);
  settings.direct = !settings.onError && settings.broadcasters.default === inline;
};

/** The broadcaster itself, or the one that now has that name. */
export const resolveBroadcaster = (choice: Broadcaster | string): Broadcaster => {
  const broadcaster = isString(choice) ? settings.broadcasters[choice] : choice;
  if (broadcaster) return broadcaster;
  throw new TypeError(
    `Unknown broadcaster ${describe(choice)}.${suggest(choice as string, Object.keys(settings.broadcasters))} Name it first with configure({ broadcasters }).`,
  );
};
