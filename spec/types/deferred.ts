import { configure, deferred, ReleaseError } from 'earshot';
import { checkpoint, withoutGlobalListeners } from 'earshot/testing';
import { is } from './support';

declare const save: () => Promise<{ ok: boolean }>;

is<Promise<{ ok: boolean }>>()(deferred(save, { releaseIf: (result) => result.ok }));
is<number>()(
  deferred(() => Number(), { releaseIf: (n) => n > 0, independent: true, late: 'drop' }),
);
is<Promise<{ ok: boolean }>[]>()([save].map(deferred));
is<number[]>()([() => 1].map(deferred<number>));
// @ts-expect-error it gets the value, not its promise
void deferred(save, { releaseIf: (result) => result.then === undefined });
// @ts-expect-error a forgotten return would drop everything
void deferred(save, { releaseIf: () => {} });
// @ts-expect-error no such choice
void deferred(save, { late: 'hold' });

export function valueOf(error: unknown): unknown {
  return error instanceof ReleaseError && [error.value, error.errors];
}

configure({ maxHandlers: Infinity });
is<() => void>()(checkpoint());
is<Promise<{ ok: boolean }>>()(withoutGlobalListeners(save));
