import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';

@Entity('nest_orders')
export class Order {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column('text')
  customer!: string;
}
