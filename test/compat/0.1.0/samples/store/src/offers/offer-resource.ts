import { CurrentUser, Field, Flow, InjectFlow, Model, Resource, Route } from 'tenonjs';
import { Features } from '../config.js';

@Model()
export class Offers {
  @Field.boolean() freeShipping!: boolean;
  @Field.boolean() giftWrap!: boolean;
}

@Resource('/offers', {
  description: 'Feature flags. Edit config/app.yaml, and they change with no restart.',
})
export class OfferResource {
  constructor(@InjectFlow(Features) private readonly features: Flow<Features>) {}

  @Route.get('/', { auth: 'optional', returns: Offers })
  current(@CurrentUser('sub') customer?: string): Offers {
    return {
      freeShipping: this.features.state.freeShipping,
      giftWrap: this.features.isEnabled('giftWrap', customer),
    };
  }
}
