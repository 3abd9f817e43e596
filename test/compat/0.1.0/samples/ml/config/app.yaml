openapi:
  title: Deliveries
  description: Serves a small model that says whether a parcel will be late.
