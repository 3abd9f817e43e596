import { Field, Model, Query, Route } from 'tenonjs';
import { MlModel, MlResource } from 'tenonjs/ml';

const CARRIERS = ['bike', 'post', 'van'] as const;

@Model()
export class Parcel {
  @Field.number({ min: 0, example: 12 }) distance_km!: number;
  @Field.number({ min: 0, example: 3 }) weight_kg!: number;
  @Field.boolean({ default: false }) raining!: boolean;
}

@Model()
export class Advice {
  @Field.enum(CARRIERS) carrier!: (typeof CARRIERS)[number];
  @Field.number({ description: 'The chance that it is late.' }) risk!: number;
}

@MlResource('/delays', {
  file: 'samples/ml/models/delays.flm',
  description:
    'Send records with distance_km, weight_kg, carrier (bike, post or van) and raining (0 or 1).',
})
export class DelayResource {
  constructor(private readonly model: MlModel) {}

  @Route.get('/best-carrier', { returns: Advice })
  async bestCarrier(@Query() parcel: Parcel): Promise<Advice | undefined> {
    const records = CARRIERS.map((carrier) => ({
      ...parcel,
      raining: Number(parcel.raining),
      carrier,
    }));
    const { probabilities = [] } = await this.model.predict(records);
    const late = this.model.inspect().signature?.classes?.indexOf('late') ?? 0;
    const advice = CARRIERS.map((carrier, row) => ({
      carrier,
      risk: probabilities[row]?.[late] ?? 1,
    }));
    return advice.sort((a, b) => a.risk - b.risk)[0];
  }
}
