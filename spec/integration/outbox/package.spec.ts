import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { ROOT, until } from '../../support/helpers';
import { runSample, samples } from '../../support/samples';
import { consumer } from '../support/consumer';
import { DATABASE_TOOLS, generatePrisma, openDriver } from '../support/libraries';
import { start } from '../support/processes';
import {
  compileIn,
  COMPILER_TIME_LIMIT,
  COMPILERS,
  linksTo,
  QUEUE_LINKS,
} from '../support/sample-project';
import { useDatabases, useRedisQueue } from '../support/suites';

const WITH_TYPES =
  'knex kysely drizzle-orm typeorm sequelize postgres mysql2 better-sqlite3 @types/better-sqlite3 @mikro-orm/postgresql @prisma/client';

describe('The packed outbox', function () {
  this.timeout(COMPILER_TIME_LIMIT);
  const servers = useDatabases('postgres');
  const queues = useRedisQueue();
  const ownSamples = samples.filter(({ needs }) => needs === 'database');
  let folder;
  before(() => {
    const pg = linksTo(join(ROOT, 'node_modules'), 'pg', '@types/pg');
    folder = consumer({
      links: { ...QUEUE_LINKS, ...pg, ...linksTo(DATABASE_TOOLS, ...WITH_TYPES.split(' ')) },
    });
    generatePrisma(folder);
    cpSync(join(__dirname, '../fixtures/outbox/types.mts'), join(folder, 'presets.mts'));
  });

  for (const [version, tsc] of Object.entries(COMPILERS)) {
    it(`has presets and samples that fit the libraries' own types, on TypeScript ${version}`, () => {
      expect(compileIn(folder, tsc, { samples: ownSamples, files: ['presets.mts'] })).to.equal('');
    });
  }

  for (const sample of ownSamples.filter(({ code }) => code.includes('// =>'))) {
    it(`runs the sample at ${sample.name}`, () =>
      runSample(
        sample,
        { REDIS_URL: queues.redis.url, DATABASE_URL: servers.postgres.url },
        folder,
      ));
  }

  for (const store of ['PostgreSQL', 'Redis']) {
    it(`carries the example's mail through ${store} when DATABASE_URL is set`, async () => {
      const pool = openDriver('postgres', servers.postgres.url);
      await pool.query(`create database in_${store}`).finally(() => pool.end());
      const env = {
        ...process.env,
        DATABASE_URL: servers.postgres.url.replace(/\w+$/, `in_${store.toLowerCase()}`),
        REDIS_URL: store === 'Redis' ? queues.redis.url : '',
      };
      const launch = (file) =>
        start(process.execPath, ['-r', './spec/support/register.cjs', `examples/orders/${file}`], {
          cwd: ROOT,
          env,
        });

      const demo = launch('demo.ts');
      expect([await demo.exited, demo.errors, demo.output.includes('mail:')]).to.eql([
        0,
        '',
        false,
      ]);
      expect(demo.output).to.match(/GET \/health -> 200 .*"waiting".*"outbox":\{"rows"/);
      const worker = launch('worker.ts');
      await until(
        'the mail is sent',
        () => /confirmed/.test(worker.output) && /cancelled/.test(worker.output),
      );
      expect(await worker.stop('SIGTERM')).to.equal(0);
    });
  }
});
