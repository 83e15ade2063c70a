import type { Dataset } from "lambent";

export type Order = {
  id: number;
  day: string;
  region: string;
  quantity: number;
  price: number;
  paid: boolean;
  note: string;
};

/** Uses every column: the number of orders, the sum of their ids, the cents paid, and the characters of text. */
export function totalsOf(orders: Dataset<Order>): Promise<number[]> {
  return orders
    .map(({ id, day, region, quantity, price, paid, note }) => [
      1,
      id,
      paid ? quantity * Math.round(price * 100) : 0,
      day.length + region.length + note.length,
    ])
    .reduce((a, b) => [a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]]);
}
