import { Body, createApp, Field, InjectRepository, Model, Param, Repository, Resource, Route, Singleton } from 'tenonjs';

@Model({ table: 'cats' })
class Cat {
  @Field.id() id!: number;
  @Field.string({ maxLength: 40 }) name!: string;
}

@Singleton()
class Shelter {
  constructor(@InjectRepository(Cat) readonly cats: Repository<Cat>) {}
}

@Resource('/cats')
class CatResource {
  constructor(private readonly shelter: Shelter) {}

  @Route.post('/', { returns: Cat, status: 201 })
  create(@Body() cat: Cat): Promise<Cat> {
    return this.shelter.cats.create(cat);
  }

  @Route.get('/:id', { returns: Cat })
  get(@Param('id') id: number): Promise<Cat> {
    return this.shelter.cats.get(id);
  }
}

await createApp({ components: [CatResource], database: { url: 'sqlite::memory:', synchronize: true } });

process.exit(0);
export {};
