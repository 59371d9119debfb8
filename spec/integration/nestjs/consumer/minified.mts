// An application that is bundled and minified, with Nest and nestjs-cls, so no class keeps its name.
import {
  ClsPluginTransactional,
  NoOpTransactionalAdapter,
  Propagation,
  Transactional,
} from '@nestjs-cls/transactional';
import { Injectable, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Publisher } from 'earshot';
import { EarshotModule, ListensTo, withEarshot } from 'earshot/nestjs';
import { ClsModule } from 'nestjs-cls';

@Injectable()
class PlaceOrder extends Publisher<{ tried(id: number): void }> {
  @Transactional()
  async call(): Promise<void> {
    this.broadcast('tried', 1);
    await this.outsideTransaction();
    throw new Error('It rolls back.');
  }

  @Transactional(Propagation.NotSupported)
  private async outsideTransaction(): Promise<void> {
    this.broadcast('tried', 2);
  }
}

@Injectable()
@ListensTo(PlaceOrder)
class Audit {
  tried(id: number): void {
    console.log(`Heard ${id}`);
  }
}

const adapter = withEarshot(new NoOpTransactionalAdapter({ tx: {}, disableWarning: true }));
const cls = ClsModule.forRoot({ plugins: [new ClsPluginTransactional({ adapter })] });

@Module({ imports: [cls, EarshotModule.forRoot()], providers: [PlaceOrder, Audit] })
class AppModule {}

async function main(): Promise<void> {
  const app = await NestFactory.createApplicationContext(AppModule, { logger: ['error'] });
  await Promise.allSettled([app.get(PlaceOrder).call()]);
  await app.close();
}

void main();
