import { expect } from 'chai';
import { COMPILER_TIME_LIMIT } from '../support/sample-project';
import { newPostgresDatabase, redisServer } from '../support/servers';
import { Reader, specifySteps } from '../support/tutorial';

describe('The tutorial, followed from an empty folder,', function () {
  this.timeout(COMPILER_TIME_LIMIT);
  // After a step has failed, the later ones would only repeat its failure.
  this.bail(true);

  let postgres, redis, reader;
  before(async () => {
    postgres = await newPostgresDatabase();
    redis = await redisServer({ durable: true });
    await redis.start();
    reader = new Reader({ env: { DATABASE_URL: postgres.url, REDIS_URL: redis.url } });
  });
  after(async () => {
    await reader?.stopWorker('SIGKILL');
    await redis?.kill();
    await postgres?.stop();
  });

  describe('in part 1,', () => specifySteps('docs/tutorial.md', () => reader));

  describe('in part 2,', () => specifySteps('docs/tutorial-servers.md', () => reader));

  describe('at its end,', () => {
    it('has a worker that Ctrl+C stops without an error', async () => {
      const printed = reader.worker.output;
      await reader.stopWorker('SIGINT');
      expect(reader.worker.output).to.equal(printed);
    });

    it("compiles, and has no syntax that Node's type stripping refuses", () => {
      expect(reader.run('npx tsc --erasableSyntaxOnly')).to.eql({ status: 0, output: '' });
    });
  });
});
