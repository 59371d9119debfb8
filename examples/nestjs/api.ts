// The API process. It takes orders, and stores their jobs.
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { HealthController } from './health.controller';
import { OrdersController } from './orders.controller';
import { PlaceOrder } from './place-order';
import { sharedImports } from './shared-imports';

@Module({
  imports: sharedImports('api'),
  controllers: [OrdersController, HealthController],
  providers: [PlaceOrder],
})
class ApiModule {}

async function main(): Promise<void> {
  const app = await NestFactory.create(ApiModule, { logger: ['warn', 'error'] });
  app.enableShutdownHooks();
  await app.listen(process.env.PORT ?? 0, '127.0.0.1');
  console.log(`Listening at ${await app.getUrl()}`);
}

void main();
