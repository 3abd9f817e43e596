openapi:
  title: '__title__'

database:
  url: sqlite:./app.db # DATABASE_URL replaces it
  migrate: true
