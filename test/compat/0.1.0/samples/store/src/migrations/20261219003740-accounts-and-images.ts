import { Migration, type Schema } from 'tenonjs';

@Migration('20261219003740-accounts-and-images')
export class AccountsAndImages20261219003740 {
  change(schema: Schema): void {
    schema.addColumn('products', 'imageFile', { type: 'string', nullable: true });
    schema.addColumn('users', 'passwordHash', { type: 'string', default: '' });
    schema.addColumn('users', 'active', { type: 'boolean', default: false });
    schema.addColumn('users', 'staff', { type: 'boolean', default: false });
  }
}
