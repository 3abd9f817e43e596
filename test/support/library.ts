import { Field, Model, type Related } from 'tenonjs';

@Model({ table: 'authors' })
export class Author {
  @Field.id() id!: number;
  @Field.string({ unique: true }) name!: string;
  @Field.string({ writeOnly: true, optional: true }) password?: string;
  @Field.toMany(() => Book) books?: Book[];
  @Field.toOne(() => Portrait) portrait?: Related<Portrait>;
}

@Model({ table: 'portraits' })
export class Portrait {
  @Field.id() id!: number;
  @Field.integer({
    references: () => Author,
    onDelete: 'cascade',
    unique: true,
    column: 'author_id',
  })
  authorId!: number;
}

@Model({ table: 'books', softDelete: true, timestamps: true, unique: [['authorId', 'title']] })
export class Book {
  @Field.id() id!: number;
  @Field.string() title!: string;
  @Field.integer({ nullable: true, default: null }) year!: number | null;
  @Field.integer({ references: () => Author }) authorId!: number;
  @Field.integer({ references: () => Book, onDelete: 'set null', nullable: true, default: null })
  sequelId!: number | null;
  @Field.toOne(() => Author) author?: Related<Author>;
  @Field.toOne(() => Book) sequel?: Related<Book>;
  @Field.manyToMany(() => Tag, { through: 'book_tags' }) tags?: Tag[];
}

@Model({ table: 'tags' })
export class Tag {
  @Field.id('uuid') id!: string;
  @Field.string() label!: string;
  @Field.manyToMany(() => Book, { through: 'book_tags' }) books?: Book[];
}

/** Author "a" has the books a1 (red, blue), a2 (red) and a3, "b" has b1, and "c" has none. */
export async function fillLibrary(rowsOf: (model: any) => any) {
  await rowsOf(Author).createMany(['a', 'b', 'c'].map((name) => ({ name, password: 'secret' })));
  const books = [
    ['a1', 1, 2001],
    ['a2', 1, 2003],
    ['a3', 1, null],
    ['b1', 2, 2002],
  ];
  await rowsOf(Book).createMany(
    books.map(([title, authorId, year]) => ({ title, authorId, year })),
  );
  const [red, blue] = await rowsOf(Tag).createMany([{ label: 'red' }, { label: 'blue' }]);
  await rowsOf(Book).link(1, 'tags', [red.id, blue.id]);
  await rowsOf(Book).link(2, 'tags', [red.id]);
  return { red, blue };
}
