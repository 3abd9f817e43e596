import 'reflect-metadata';
import {
  Body,
  Controller,
  Get,
  Module,
  Param,
  ParseIntPipe,
  Post,
  ValidationPipe,
} from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Type } from 'class-transformer';
import {
  ArrayMinSize,
  IsInt,
  IsNumber,
  IsOptional,
  IsString,
  Length,
  Min,
  ValidateNested,
} from 'class-validator';
import { PREFIXES, receiptFor } from '../cases.js';

class Line {
  @Length(1, 64) sku!: string;
  @IsInt() @Min(1) qty!: number;
  @IsNumber() @Min(0) price!: number;
}

class Order {
  @Length(1, 120) customer!: string;
  @IsOptional() @IsString() note?: string;
  @ArrayMinSize(1) @ValidateNested({ each: true }) @Type(() => Line) lines!: Line[];
}

@Controller('/orders')
class Orders {
  @Post()
  place(@Body(new ValidationPipe({ whitelist: true, transform: true })) order: Order): object {
    return receiptFor(order);
  }
}

const things = PREFIXES.map((prefix) => {
  @Controller(prefix)
  class Things {
    @Get(':id')
    show(@Param('id', ParseIntPipe) id: number): object {
      return { id, name: 'thing' };
    }
  }
  return Things;
});

@Module({ controllers: [...things, Orders] })
class Root {}

const app = await NestFactory.create(Root, { logger: false });
await app.listen(0, '127.0.0.1');
console.log(await app.getUrl());
