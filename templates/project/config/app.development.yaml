# While you develop, the tables follow the models. Before you deploy, run
# "npx tenon migrate generate <title>".
database:
  migrate: false
  synchronize: true
