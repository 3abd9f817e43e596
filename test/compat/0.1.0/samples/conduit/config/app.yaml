prefix: /api

openapi:
  title: Conduit
  description: The RealWorld API, a small site for articles.

cors: true

auth:
  scheme: Token
  accessLifetime: 7d

database:
  url: sqlite:./conduit.db
  synchronize: true
