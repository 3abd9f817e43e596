# npx tenon ingest run -c samples/ingest/contract.yml --profile samples/ingest/profiles/dev.yml
version: '0.3'
report:
  path: '{{OUT}}/reports'

entities:
  # Three offices, and each saves its list in another way.
  - name: customers
    source: { format: csv, path: inbox/customers }
    sink:
      write_mode: merge_scd2
      accepted: { format: delta, path: '{{OUT}}/customers' }
      rejected: { format: csv, path: '{{OUT}}/rejected/customers' }
    policy: { severity: reject }
    schema:
      primary_key: [customer_id]
      columns:
        - { name: customer_id, type: int64 }
        - { name: name, type: string, nullable: false }
        - { name: postcode, type: string }
        - { name: credit_limit, type: 'decimal(12, 2)' }
        - { name: joined, type: date }

  # A file a day, each of which is read once.
  - name: orders
    incremental_mode: file
    state: { path: '{{OUT}}/state/orders.json' }
    source: { format: json, path: inbox/orders }
    sink:
      write_mode: append
      accepted: { format: parquet, path: '{{OUT}}/orders' }
      rejected: { format: csv, path: '{{OUT}}/rejected/orders' }
    policy: { severity: reject }
    schema:
      primary_key: [order_id]
      columns:
        - { name: order_id, source: id, type: string }
        - { name: customer_id, source: customer.id, type: int64, nullable: false }
        - { name: total, type: 'decimal(12, 2)' }
        - { name: placed, type: datetime }
        - { name: first_sku, source: 'items[0].sku', type: string }
