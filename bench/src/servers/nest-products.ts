import {
  Body,
  Controller,
  Get,
  Module,
  NotFoundException,
  Param,
  ParseIntPipe,
  Post,
  Query,
  ValidationPipe,
} from '@nestjs/common';
import { InjectRepository, TypeOrmModule } from '@nestjs/typeorm';
import { Type } from 'class-transformer';
import { IsInt, IsNumber, IsString, Length, Max, MaxLength, Min } from 'class-validator';
import { Column, Entity, PrimaryGeneratedColumn, Repository } from 'typeorm';
import { databaseUrl, POOL_SIZE, SQLITE_PRAGMAS, sqliteFile } from '../fixtures.js';

@Entity('products')
class Product {
  @PrimaryGeneratedColumn() id!: number;
  @Column() name!: string;
  @Column() category!: string;
  @Column('double precision') price!: number;
  @Column() stock!: number;
}

class NewProduct {
  @Length(1, 120) name!: string;
  @MaxLength(40) category!: string;
  @IsNumber() @Min(0) price!: number;
  @IsInt() @Min(0) stock!: number;
}

class Filter {
  @IsString() category!: string;
  @Type(() => Number) @IsInt() @Min(1) page!: number;
  @Type(() => Number) @IsInt() @Min(1) @Max(100) page_size!: number;
}

const checked = new ValidationPipe({ whitelist: true, transform: true });

@Controller('/products')
class Products {
  constructor(@InjectRepository(Product) private readonly products: Repository<Product>) {}

  @Get(':id')
  async get(@Param('id', ParseIntPipe) id: number): Promise<Product> {
    const product = await this.products.findOneBy({ id });
    if (!product) throw new NotFoundException();
    return product;
  }

  @Get()
  async list(@Query(checked) { category, page, page_size }: Filter): Promise<object> {
    const [data, count] = await this.products.findAndCount({
      where: { category },
      order: { id: 'ASC' },
      skip: (page - 1) * page_size,
      take: page_size,
    });
    return { data, meta: { page, page_size, count } };
  }

  // Not save(), whose transaction is slower, and on SQLite is shared by concurrent requests.
  @Post()
  async create(@Body(checked) values: NewProduct): Promise<Product> {
    const product = this.products.create(values);
    await this.products.insert(product);
    return product;
  }
}

const connection = sqliteFile
  ? ({
      type: 'better-sqlite3',
      database: sqliteFile,
      prepareDatabase: (db: { exec(sql: string): void }) => db.exec(SQLITE_PRAGMAS),
    } as const)
  : ({ type: 'postgres', url: databaseUrl, poolSize: POOL_SIZE, parseInt8: true } as const);

@Module({
  imports: [
    TypeOrmModule.forRoot({ ...connection, entities: [Product] }),
    TypeOrmModule.forFeature([Product]),
  ],
  controllers: [Products],
})
export class ProductModule {}
