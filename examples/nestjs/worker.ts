// The worker process. It has no HTTP server, and runs the jobs.
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Mailer, Smtp } from './mailer';
import { sharedImports } from './shared-imports';

@Module({ imports: sharedImports('worker'), providers: [Mailer, Smtp] })
class WorkerModule {}

async function main(): Promise<void> {
  const app = await NestFactory.createApplicationContext(WorkerModule, {
    logger: ['warn', 'error'],
  });
  app.enableShutdownHooks();
}

void main();
