import { Field, Model, Resource, Route, ValidationError } from 'tenonjs';

@Model()
export class Operands {
  @Field.number({ example: 6 }) a!: number;
  @Field.number({ example: 3 }) b!: number;
}

@Model()
export class Calculation {
  @Field.number() result!: number;
}

function answer(result: number): Calculation {
  if (Number.isFinite(result)) return { result };
  throw new ValidationError('The result is not a finite number.', { code: 'NOT_FINITE' });
}

@Resource('/calculator', { description: 'A resource with no table and no state.' })
export class CalculatorResource {
  @Route.post('/add', { returns: Calculation })
  add({ a, b }: Operands): Calculation {
    return answer(a + b);
  }

  @Route.post('/subtract', { returns: Calculation })
  subtract({ a, b }: Operands): Calculation {
    return answer(a - b);
  }

  @Route.post('/multiply', { returns: Calculation })
  multiply({ a, b }: Operands): Calculation {
    return answer(a * b);
  }

  @Route.post('/divide', { returns: Calculation })
  divide({ a, b }: Operands): Calculation {
    return answer(a / b);
  }
}
