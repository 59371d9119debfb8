// What lib/nestjs/internals.ts changes in Nest, and when. The specs of each feature show that those
// changes work. A patch of a prototype stays for the process, so the order of these specs matters.
import {
  ClsPluginTransactional,
  NoOpTransactionalAdapter,
  TransactionHost,
} from '@nestjs-cls/transactional';
import { Controller, Injectable, Scope } from '@nestjs/common';
import {
  ApplicationConfig,
  ModulesContainer,
  NestApplication,
  NestApplicationContext,
  NestFactory,
} from '@nestjs/core';
import { MessagePattern, Transport } from '@nestjs/microservices';
import { expect } from 'chai';
import { EarshotModule, ListensTo, withEarshot } from 'earshot/nestjs';
import { ClsModule } from 'nestjs-cls';
import { Canceller, moduleOf, QUIET, useClosing } from './support.mjs';

const closing = useClosing();

const CLASSES = [NestApplication, NestApplicationContext, TransactionHost];
const methodsOf = ({ prototype }: { prototype: object }) =>
  Object.getOwnPropertyDescriptors(prototype) as Record<string, PropertyDescriptor>;

/** Gives a function that lists the libraries' methods which have been replaced since this call. */
function watchPrototypes() {
  const before = CLASSES.map(methodsOf);
  return () =>
    CLASSES.flatMap((each, i) =>
      Object.entries(methodsOf(each))
        .filter(([name, { value }]) => value !== before[i][name]?.value)
        .map(([name]) => name),
    );
}

/** Lists the methods that an object has of its own, though its class has them too. */
const overriddenIn = (object: object) =>
  Object.keys(object).filter((key) => typeof Object.getPrototypeOf(object)[key] === 'function');

/** Lists the overridden methods of Nest's records of providers, each after the provider's name. */
function patchedProviders(app: { get(token: any): any }) {
  const modules = [...app.get(ModulesContainer).values()];
  const providers = modules.flatMap((module) => [...module.providers.values()]);
  return providers.flatMap((each) => overriddenIn(each).map((key) => `${each.name}.${key}`));
}

function defineListener(scope = Scope.DEFAULT) {
  @Injectable({ scope })
  @ListensTo(Canceller)
  class Audit {
    orderCancelled() {}
  }
  return Audit;
}

@Controller()
class Orders {
  @MessagePattern('cancel')
  cancel() {}
}

async function create({ imports = [], providers = [Canceller], controllers = [] }: any = {}) {
  const metadata = { imports: [EarshotModule.forRoot(), ...imports], providers, controllers };
  return closing(await NestFactory.create(moduleOf(metadata), QUIET));
}

const start = async (metadata?: object) => (await create(metadata)).init();
const TCP = { transport: Transport.TCP, options: { host: '127.0.0.1', port: 0 } };

describe('An application with only singletons', () => {
  const providers = () => [
    Canceller,
    defineListener(),
    { provide: 'made', useFactory: () => ({}) },
  ];

  it('has only the two methods patched that show a failed start', async () => {
    const patched = watchPrototypes();
    await start({ providers: providers() });
    expect(patched()).to.have.members(['callInitHook', 'callBootstrapHook']);
  });

  it('has no provider patched', async () => {
    expect(patchedProviders(await start({ providers: providers() }))).to.eql([]);
  });

  it('gets no global guard or interceptor', async () => {
    const config = (await start({ providers: providers() })).get(ApplicationConfig);
    expect([config.getGlobalGuards(), config.getGlobalInterceptors()]).to.eql([[], []]);
  });

  it("keeps its listener's prototype as it was", async () => {
    const Audit = defineListener();
    await start({ providers: [Audit] });
    expect(Reflect.ownKeys(Audit.prototype)).to.eql(['constructor', 'orderCancelled']);
  });
});

describe('A further patch is made for', () => {
  it('a message pattern', async () => {
    const patched = watchPrototypes();
    const microservice = (await create({ controllers: [Orders] })).connectMicroservice(TCP);
    expect([patched(), overriddenIn(microservice)]).to.eql([['connectMicroservice'], ['listen']]);
  });

  it('a transport without patterns, where Nest tells of it', async function () {
    const heard: number[] = [];
    const app = await create({ providers: [defineListener()] });
    if (!('getRpcTargetRegistry' in app.get(ModulesContainer))) this.skip();
    const listen = (done: () => void) => {
      heard.push(new Canceller().listeners('orderCancelled').length);
      done();
    };
    app.connectMicroservice({ strategy: { listen, close() {} } });
    await app.startAllMicroservices();
    expect(heard).to.eql([1]);
  });

  it('a request-scoped listener, under HTTP', async () => {
    const config = (await start({ providers: [defineListener(Scope.REQUEST)] })).get(
      ApplicationConfig,
    );
    const counts = [config.getGlobalGuards().length, config.getGlobalInterceptors().length];
    expect(counts).to.eql([1, 1]);
  });

  it('a request-scoped listener, in a microservice', async () => {
    const app = await create({ providers: [defineListener(Scope.REQUEST)], controllers: [Orders] });
    const microservice = app.connectMicroservice(TCP);
    expect(overriddenIn(microservice)).to.contain('registerListeners');
    expect(patchedProviders(app)).to.eql(['REQUEST.setInstanceByContextId']);
  });

  it('a request-scoped publisher', async () => {
    @Injectable({ scope: Scope.REQUEST })
    class Scoped extends Canceller {}
    const app = await start({ providers: [Canceller, Scoped] });
    expect(patchedProviders(app)).to.eql(['Scoped.getInstanceByContextId']);
  });

  it('a second application', async () => {
    await start();
    expect(patchedProviders(await start())).to.contain('Canceller.getInstanceByContextId');
  });

  it("withEarshot, but not in the application's TransactionHost", async () => {
    const patched = watchPrototypes();
    const adapter = withEarshot(new NoOpTransactionalAdapter({ tx: {}, disableWarning: true }));
    const cls = ClsModule.forRoot({ plugins: [new ClsPluginTransactional({ adapter })] });
    const host = (await start({ imports: [cls] })).get(TransactionHost);
    expect([patched(), overriddenIn(host)]).to.eql([['withoutTransaction'], []]);
  });
});
