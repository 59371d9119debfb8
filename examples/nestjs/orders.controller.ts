import { BadRequestException, Body, Controller, Post } from '@nestjs/common';
import { PlaceOrder } from './place-order';

@Controller('orders')
export class OrdersController {
  constructor(private readonly placeOrder: PlaceOrder) {}

  @Post()
  async place(@Body('customer') customer: unknown, @Body('card') card: unknown): Promise<object> {
    if (typeof customer !== 'string' || typeof card !== 'string') {
      throw new BadRequestException('Give "customer" and "card" as strings.');
    }
    return { id: await this.placeOrder.call(customer, card) };
  }
}
