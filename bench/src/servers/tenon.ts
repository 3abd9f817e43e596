import { Body, createApp, Field, Model, Param, Resource, Route } from 'tenonjs';
import { PREFIXES, receiptFor } from '../cases.js';

@Model()
class Thing {
  @Field.integer() id!: number;
  @Field.string() name!: string;
}

@Model()
class Line {
  @Field.string({ minLength: 1, maxLength: 64 }) sku!: string;
  @Field.integer({ min: 1 }) qty!: number;
  @Field.number({ min: 0 }) price!: number;
}

@Model()
class Order {
  @Field.string({ minLength: 1, maxLength: 120 }) customer!: string;
  @Field.string({ optional: true }) note?: string;
  @Field.array(Line, { minItems: 1 }) lines!: Line[];
}

@Model()
class Receipt {
  @Field.string() customer!: string;
  @Field.number() total!: number;
}

@Resource('/orders')
class Orders {
  @Route.post('/', { returns: Receipt, status: 201 })
  place(@Body() order: Order): Receipt {
    return receiptFor(order);
  }
}

const things = PREFIXES.map((prefix) => {
  @Resource(prefix, { name: prefix.slice(1) })
  class Things {
    @Route.get('/:id', { returns: Thing })
    show(@Param('id', Field.integer()) id: number): Thing {
      return { id, name: 'thing' };
    }
  }
  return Things;
});

const app = await createApp({ components: [...things, Orders], log: { access: false } });
console.log(await app.listen({ port: 0 }));
