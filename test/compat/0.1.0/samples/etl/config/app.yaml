openapi:
  title: Order marts
  description: POST /loads with each of 2026-03-01, 2026-03-02 and 2026-03-03, and then read the marts.

etl:
  root: ${LAKE:lake}
  files:
    orders: samples/etl/inbox/orders_{date}.csv
