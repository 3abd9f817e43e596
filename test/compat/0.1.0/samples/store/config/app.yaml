openapi:
  title: Store
  description: A small shop, to show what Tenon does with a few classes.

database:
  url: sqlite:./store.db
  migrate: true

metrics: true

uploads:
  folder: ${UPLOAD_DIR:uploads}

# Change these while the store runs, and ask GET /offers again.
features:
  freeShipping: false
  giftWrap: 25 # percent of the signed-in customers
