import 'reflect-metadata';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Publisher } from 'earshot';
import { EarshotModule } from 'earshot/nestjs';

// These specs need no server. Those of spec/integration/nestjs run the packed package on each major
// version of Nest, with HTTP, Redis and PostgreSQL.

export class CancelOrder extends Publisher {
  call(id) {
    this.broadcast('orderCancelled', id);
  }
}

/** The logger of each application. Specs stub its methods. */
export const logger = { log() {}, warn() {}, error() {} };

/** Gives a function that starts an application, which is closed after the spec. */
export function useApplications() {
  const open = new Set();
  afterEach(async () => {
    for (const app of open) await app.close();
  });

  return async function start(providers, earshot = EarshotModule.forRoot(), ...imports) {
    @Module({ imports: [earshot, ...imports], providers: [CancelOrder, ...providers] })
    class AppModule {}
    const quiet = { logger, abortOnError: false };
    const context = await NestFactory.createApplicationContext(AppModule, quiet);
    const app = {
      get: (token) => context.get(token),
      cancel: (id) => context.get(CancelOrder).call(id),
      close: () => (open.delete(app), context.close()),
    };
    open.add(app);
    return app;
  };
}
