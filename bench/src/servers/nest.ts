import 'reflect-metadata';
import type { IncomingMessage } from 'node:http';
import {
  Body,
  ClassSerializerInterceptor,
  Controller,
  Get,
  Inject,
  Injectable,
  Module,
  Param,
  ParseIntPipe,
  Post,
  Scope,
  UnauthorizedException,
  UseGuards,
  UseInterceptors,
  ValidationPipe,
  type CanActivate,
  type ExecutionContext,
} from '@nestjs/common';
import { NestFactory, REQUEST, type AbstractHttpAdapter } from '@nestjs/core';
import { JwtModule, JwtService } from '@nestjs/jwt';
import { Exclude, Type } from 'class-transformer';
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
import { databaseUrl, prefixes, receiptFor, SECRET_KEY, USERS } from '../fixtures.js';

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

class User {
  @Exclude() passwordHash!: string;
}
const users = USERS.map((user) => Object.assign(new User(), user));

@Controller()
class Shop {
  @Post('/orders')
  place(@Body(new ValidationPipe({ whitelist: true, transform: true })) order: Order): object {
    return receiptFor(order);
  }

  @Get('/users')
  @UseInterceptors(ClassSerializerInterceptor)
  list(): User[] {
    return users;
  }
}

type SignedIn = IncomingMessage & { user?: { sub: string } };

@Injectable()
class TokenGuard implements CanActivate {
  constructor(private readonly tokens: JwtService) {}

  canActivate(context: ExecutionContext): boolean {
    const request = context.switchToHttp().getRequest<SignedIn>();
    try {
      request.user = this.tokens.verify<{ sub: string }>(
        request.headers.authorization?.slice('Bearer '.length) ?? '',
      );
      return true;
    } catch {
      throw new UnauthorizedException();
    }
  }
}

@Injectable({ scope: Scope.REQUEST })
class Caller {
  constructor(@Inject(REQUEST) readonly request: SignedIn) {}
}

@Injectable({ scope: Scope.REQUEST })
class Account {
  constructor(readonly caller: Caller) {}
}

@Injectable({ scope: Scope.REQUEST })
class Profile {
  constructor(readonly account: Account) {}
}

@Controller('/me')
@UseGuards(TokenGuard)
class Me {
  constructor(private readonly profile: Profile) {}

  @Get()
  show(): object {
    return { sub: this.profile.account.caller.request.user?.sub };
  }
}

const things = prefixes().map((prefix) => {
  @Controller(prefix)
  class Things {
    @Get(':id')
    show(@Param('id', ParseIntPipe) id: number): object {
      return { id, name: 'thing' };
    }
  }
  return Things;
});

@Module({
  imports: [
    ...(databaseUrl ? [(await import('./nest-products.js')).ProductModule] : []),
    JwtModule.register({ secret: SECRET_KEY, verifyOptions: { algorithms: ['HS256'] } }),
  ],
  controllers: [Shop, Me, ...things],
  providers: [Caller, Account, Profile],
})
class Root {}

async function adapterFor(platform: string | undefined): Promise<AbstractHttpAdapter> {
  if (platform === 'fastify') {
    return new (await import('@nestjs/platform-fastify')).FastifyAdapter();
  }
  if (platform === 'node') return new (await import('@nestjs/platform-node')).NodeAdapter();
  return new (await import('@nestjs/platform-express')).ExpressAdapter();
}

const app = await NestFactory.create(Root, await adapterFor(process.argv[2]), {
  logger: ['error'],
});
await app.listen(0, '127.0.0.1');
console.log(await app.getUrl());
