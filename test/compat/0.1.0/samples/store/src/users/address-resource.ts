import { Resource } from 'tenonjs';
import { Address } from './address.js';
import { UserResource } from './user-resource.js';

@Resource('/:userId/addresses', {
  parent: UserResource,
  model: Address,
  crud: true,
  description: 'Where a customer has things sent.',
})
export class AddressResource {}
