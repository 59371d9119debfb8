import { randomUUID } from 'node:crypto';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { forwardTo, UseCase } from 'earshot/use-case';
import { until } from '../../support/helpers';
import { connectToRabbit } from '../support/servers';

class ResetPassword extends UseCase {
  constructor(private userId) {
    super();
  }
  strategy() {
    return this.userId % 2 ? this.success() : this.failure({ reason: 'expired' });
  }
  payload() {
    return { userId: this.userId };
  }
}

describe('Reports forwarded to a RabbitMQ topic exchange', () => {
  let connection;
  before(async () => (connection = await connectToRabbit()));
  after(() => connection?.close());

  it('reach a queue bound to *.failure only when they are failures', async () => {
    const channel = await connection.createConfirmChannel();
    const { exchange } = await channel.assertExchange(`earshot-${randomUUID()}`, 'topic', {
      durable: false,
      autoDelete: true,
    });
    const { queue } = await channel.assertQueue('', { exclusive: true });
    await channel.bindQueue(queue, exchange, '*.failure');
    const received = [];
    await channel.consume(queue, (message) => received.push(message), { noAck: true });

    const publish = promisify(channel.publish.bind(channel));
    const sink = {
      publish: (report, properties) =>
        publish(exchange, properties.routingKey, Buffer.from(JSON.stringify(report)), properties),
    };
    UseCase.subscribe(forwardTo(sink));
    const reports = [];
    for (const userId of [1, 2, 3, 4]) reports.push(await ResetPassword.run(userId));

    await until(
      'the last report has come',
      () => received.at(-1)?.properties.messageId === reports[3].id,
    );
    expect(
      received.map(({ content, fields, properties }) => [
        String(content),
        fields.routingKey,
        properties.timestamp,
      ]),
    ).to.eql(
      [reports[1], reports[3]].map((report) => [
        JSON.stringify(report),
        'ResetPassword.failure',
        report.timestamp,
      ]),
    );
  });
});
