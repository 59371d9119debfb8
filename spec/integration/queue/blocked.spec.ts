import { Job } from 'bullmq';
import { expect } from 'chai';
import { currentJob } from 'earshot/bullmq';
import sinon from 'sinon';
import { fail, recordingLogger, ROOT, sleep, toArray, until } from '../../support/helpers';
import { start } from '../support/processes';
import { QUEUE_BACKENDS } from '../support/suites';

// A busy machine can delay a query by half a second, and that must not cost a job its lock.
const STALLING = { lockDuration: 1200, stalledInterval: 100 };

const block = (milliseconds) =>
  void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);

for (const [backend, useServer] of Object.entries(QUEUE_BACKENDS)) {
  describe(`A listener that blocks its worker past the lockDuration, on ${backend},`, () => {
    const queues = useServer();
    let runs, logger, queue;
    const untilFinished = () =>
      until('the job has finished', async () => {
        const [{ waiting, active, delayed }] = await queue.counts();
        return waiting + active + delayed === 0;
      });

    async function send(listener, jobOptions = { attempts: 1 }) {
      queue = queues.broadcaster({ reports: listener }, { jobOptions });
      await queue.broadcast({ listener, method: 'due', event: 'due', args: [] });
    }

    async function run(afterBlocking, jobOptions?) {
      [runs, logger] = [[], recordingLogger()];
      const reports = {
        due() {
          runs.push(currentJob().attempt);
          block(1700);
          return afterBlocking();
        },
      };
      await send(reports, jobOptions);
      queues.work({ reports }, { ...STALLING, logger, concurrency: 5 });
      await untilFinished();
      return toArray(queue.failures());
    }

    it('runs once, and its job completes', async () => {
      expect([await run(() => {}), runs]).to.eql([[], [1]]);
    });

    it('runs once if its worker fetches the job again before the result is saved', async () => {
      const { updateProgress } = Job.prototype;
      sinon.stub(Job.prototype, 'updateProgress').callsFake(async function (progress) {
        await sleep(1000);
        return updateProgress.call(this, progress);
      });
      await run(() => {});
      expect(runs).to.eql([1]);
    });

    it('is named in the log, with the cause', async () => {
      await run(() => sleep(400));
      expect(logger.lines.join()).to.match(/"reports.due".*event loop was blocked.*"lockDuration"/);
    });

    it('runs once for each attempt if it throws, and its error is kept', async () => {
      const [{ error }] = await run(fail, { attempts: 2, backoff: 1 });
      expect([error.message, runs]).to.eql(['boom', [1, 2]]);
    });

    it('runs again at a retry by hand', async () => {
      const [failure] = await run(fail);
      await failure.retry();
      await untilFinished();
      expect(runs).to.eql([1, 1]);
    });

    // PostgreSQL renews a lock that has expired, so there the signal aborts only by chance.
    if (backend === 'Redis') {
      it('runs twice, and fails, if it stops when its signal aborts', async () => {
        const stopAtSignal = () =>
          sleep(60_000, 0, { signal: currentJob().signal }).catch(() => {});
        const [{ error }] = await run(stopAtSignal);
        expect([error.message.includes('was blocked'), runs]).to.eql([true, [1, 1]]);
      });
    }

    it('runs at most twice with workers in two processes', async () => {
      const { connection, queue: name } = queues.options();
      const source = `require('earshot/bullmq').startWorker({
        ...${JSON.stringify({ connection, queue: name, ...STALLING })},
        backend: ${backend === 'PostgreSQL'} ? require('bullmq').createPostgresBackend : undefined,
        listeners: { reports: { due() { console.log('run'); (${block})(3000); } } },
      }).on('ready', () => console.log('ready'))`;
      const workers = [1, 2].map(() => start(process.execPath, ['-e', source], { cwd: ROOT }));
      for (const worker of workers) queues.closing({ close: () => worker.stop() });
      await until('they are ready', () => workers.every(({ output }) => output.includes('ready')));
      await send({ due() {} });
      await untilFinished();
      const output = workers.map((worker) => worker.output).join();
      expect(output.match(/run/g).length).to.be.within(1, 2);
    });
  });
}
