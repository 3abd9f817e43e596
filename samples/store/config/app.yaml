openapi:
  title: Store
  description: A small shop, to show what Tenon does with a few classes.

database:
  url: sqlite:./store.db
  migrate: true
