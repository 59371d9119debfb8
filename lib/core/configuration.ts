import { BackgroundBroadcaster } from './broadcasters/background';
import { BROADCASTER, type Broadcaster, type ErrorHandler } from './broadcasters/broadcaster';
import { inline } from './broadcasters/inline';
import type { Broadcast } from './types/events';
import { check, checkOptions, COUNT, FUNCTION, NAME, PLAIN_OBJECT } from './util/checks';
import { describe, suggest } from './util/describe';
import { isString } from './util/values';

/** The settings that `configure` takes. To restore a setting's default, pass `undefined` for it. */
export interface Configuration {
  /**
   * Registers broadcasters by name, in addition to those that you configured before. The one named
   * `async` is used for `async: true`. The one named `default` is used for listener objects that
   * choose no broadcaster.
   * @example configure({ broadcasters: { async: queue } });
   */
  broadcasters?: Record<string, Broadcaster | undefined> | undefined;
  /** The prefix that the option `prefix: true` puts before method names. The default is `'on'`. */
  defaultPrefix?: string | undefined;
  /**
   * How many functions `on` and `once` may subscribe to one event of a publisher before earshot
   * warns of a likely leak. The default is 50, and `Infinity` turns the warning off.
   */
  maxHandlers?: number | undefined;
  /**
   * Gets the error when a listener throws or rejects, unless its subscription has an `onError` of
   * its own. The publisher doesn't see that error, and the other listeners are still called.
   * @example configure({ onError: (error, { event }) => console.error(event, error) });
   */
  onError?: ErrorHandler | undefined;
  /**
   * A function that is called when a broadcast reaches no listener. Use it to find misspelt events
   * and forgotten subscriptions.
   * @example configure({ onUnheard: ({ event }) => console.warn(`Nobody heard ${event}`) });
   */
  onUnheard?: ((broadcast: Broadcast) => unknown) | undefined;
}

interface Settings {
  /** The broadcaster named `default`, or `undefined` if listeners are called directly. */
  defaultBroadcaster: Broadcaster | undefined;
  defaultPrefix: string;
  maxHandlers: number;
  onError: Configuration['onError'];
  onUnheard: Configuration['onUnheard'];
}

const RULES = {
  broadcasters: PLAIN_OBJECT,
  defaultPrefix: NAME,
  maxHandlers: COUNT,
  onError: FUNCTION,
  onUnheard: FUNCTION,
};

const DEFAULT_PREFIX = 'on';
const DEFAULT_MAX_HANDLERS = 50;
const BUILT_IN_BROADCASTERS = new Map<string, Broadcaster>([
  ['default', inline],
  ['async', new BackgroundBroadcaster()],
]);

const namedBroadcasters = new Map<string, Broadcaster>();

/** The current configuration. */
export const settings: Settings = {
  defaultBroadcaster: undefined,
  defaultPrefix: DEFAULT_PREFIX,
  maxHandlers: DEFAULT_MAX_HANDLERS,
  onError: undefined,
  onUnheard: undefined,
};

/** Merges a configuration into the settings. Every check comes before the first change. */
export function configure(configuration: Configuration): void {
  checkOptions(configuration, RULES);
  const { broadcasters, onError, onUnheard } = configuration;
  const { defaultPrefix = DEFAULT_PREFIX, maxHandlers = DEFAULT_MAX_HANDLERS } = configuration;
  for (const [name, broadcaster] of Object.entries(broadcasters ?? {})) {
    if (broadcaster === undefined) continue;
    check(`The broadcaster ${describe(name)}`, broadcaster, BROADCASTER);
  }

  if ('broadcasters' in configuration) registerBroadcasters(broadcasters);
  if ('defaultPrefix' in configuration) settings.defaultPrefix = defaultPrefix;
  if ('maxHandlers' in configuration) settings.maxHandlers = maxHandlers;
  if ('onError' in configuration) settings.onError = onError;
  if ('onUnheard' in configuration) settings.onUnheard = onUnheard;
}

/** Returns a function that puts the configuration back as it is now. */
export function saveConfiguration(): () => void {
  const saved = { ...settings };
  const broadcasters = Object.fromEntries(namedBroadcasters);
  return () => {
    namedBroadcasters.clear();
    registerBroadcasters(broadcasters);
    Object.assign(settings, saved);
  };
}

/** Looks up a broadcaster by its configured name. A broadcaster object is returned as it is. */
export function findBroadcaster(choice: Broadcaster | string): Broadcaster | undefined {
  if (!isString(choice)) return choice;
  return namedBroadcasters.get(choice) ?? BUILT_IN_BROADCASTERS.get(choice);
}

/** Looks up a broadcaster like `findBroadcaster`, but throws for an unknown name. */
export function resolveBroadcaster(choice: Broadcaster | string): Broadcaster {
  return findBroadcaster(choice) ?? refuseUnknownName(choice as string);
}

function refuseUnknownName(name: string): never {
  const names = [...BUILT_IN_BROADCASTERS.keys(), ...namedBroadcasters.keys()];
  throw new TypeError(
    `Unknown broadcaster ${describe(name)}.${suggest(name, names)} ` +
      'Name it first with configure({ broadcasters }).',
  );
}

function registerBroadcasters(broadcasters: Configuration['broadcasters']): void {
  if (broadcasters === undefined) namedBroadcasters.clear();
  for (const [name, broadcaster] of Object.entries(broadcasters ?? {})) {
    if (broadcaster === undefined) namedBroadcasters.delete(name);
    else namedBroadcasters.set(name, broadcaster);
  }
  const namedDefault = namedBroadcasters.get('default');
  settings.defaultBroadcaster = namedDefault === inline ? undefined : namedDefault;
}
