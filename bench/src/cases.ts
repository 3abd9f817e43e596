export const ROUTE_COUNT = 200;

/** The paths under which each server has a parameter route. The last one is measured. */
export const PREFIXES = Array.from({ length: ROUTE_COUNT }, (_, index) => `/things${index}`);

export interface Probe {
  readonly method: 'GET' | 'POST';
  readonly path: string;
  readonly body?: unknown;
}

export interface Case {
  readonly name: string;
  readonly request: Probe;
  /** A request that every server must refuse, which shows that it does validate. */
  readonly invalid: Probe;
}

const order = (qty: number): object => ({
  customer: 'A customer',
  note: 'Leave it at the door',
  lines: Array.from({ length: 10 }, (_, index) => ({
    sku: `SKU-${index}`,
    qty: index === 9 ? qty : index + 1,
    price: 9.5,
  })),
});

export const CASES: readonly Case[] = [
  {
    name: 'parameter GET',
    request: { method: 'GET', path: `/things${ROUTE_COUNT - 1}/42` },
    invalid: { method: 'GET', path: `/things${ROUTE_COUNT - 1}/x` },
  },
  {
    name: 'validated POST',
    request: { method: 'POST', path: '/orders', body: order(10) },
    invalid: { method: 'POST', path: '/orders', body: order(0) },
  },
];

export interface OrderData {
  readonly customer: string;
  readonly lines: readonly { readonly qty: number; readonly price: number }[];
}

/** What every server's handler does with an order. */
export function receiptFor({ customer, lines }: OrderData): { customer: string; total: number } {
  return { customer, total: lines.reduce((sum, { qty, price }) => sum + qty * price, 0) };
}
