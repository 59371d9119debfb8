import { expect } from 'chai';
import { ROOT } from '../../support/helpers';
import { run } from '../support/processes';
import { COMPILER_TIME_LIMIT } from '../support/sample-project';

describe('npm run start:nestjs', function () {
  this.timeout(COMPILER_TIME_LIMIT);

  it('has the worker process mail the order that the API process has committed', () => {
    const env = { ...process.env, DATABASE_URL: undefined, REDIS_URL: undefined };
    const output = run('npm', ['run', '--silent', 'start:nestjs'], { cwd: ROOT, env });
    expect(output.replace(/:\d+\n/, '\n').split('\n')).to.eql([
      '[api] Listening at http://127.0.0.1',
      'POST /orders for customer-1, whose card is expired: 422',
      'POST /orders for customer-2, whose card is valid: 201',
      '[worker] Mail to customer-2: Thank you for order 2',
      'GET /health: 200',
      '',
    ]);
  });
});
