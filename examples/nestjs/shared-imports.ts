import { ClsPluginTransactional } from '@nestjs-cls/transactional';
import { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import type { DynamicModule } from '@nestjs/common';
import { TypeOrmModule } from '@nestjs/typeorm';
import { EarshotModule, withEarshot } from 'earshot/nestjs';
import { fromTypeOrm } from 'earshot/outbox';
import { ClsModule } from 'nestjs-cls';
import { DataSource } from 'typeorm';
import { Mailer } from './mailer';
import { Order } from './order';

/** The database, the transactions and earshot, which both processes set up alike. */
export function sharedImports(role: 'api' | 'worker'): DynamicModule[] {
  const adapter = new TransactionalAdapterTypeOrm({ dataSourceToken: DataSource });
  return [
    TypeOrmModule.forRoot({
      type: 'postgres',
      url: process.env.DATABASE_URL,
      entities: [Order],
      synchronize: role === 'api',
    }),
    ClsModule.forRoot({ plugins: [new ClsPluginTransactional({ adapter: withEarshot(adapter) })] }),
    EarshotModule.forRootAsync({
      inject: [DataSource],
      useFactory: (dataSource: DataSource) => ({
        queue: {
          connection: process.env.REDIS_URL,
          queue: 'shop',
          queueFor: { mailer: 'shop-mail' },
        },
        outbox: { database: fromTypeOrm(dataSource), table: 'nest_outbox', migrate: true },
        // The API doesn't provide Mailer. Without this line, it would queue no job for it.
        remoteListeners: [Mailer],
        worker: role === 'worker' && {
          concurrency: 20,
          queues: { 'shop-mail': { concurrency: 2 } },
        },
      }),
    }),
  ];
}
