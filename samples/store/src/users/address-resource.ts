import { Resource } from 'tenonjs';
import { Address } from './address.js';

@Resource('/users/:userId/addresses', {
  model: Address,
  crud: true,
  description: 'Where a customer has things sent.',
})
export class AddressResource {}
