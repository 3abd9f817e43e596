import { Config, Field } from 'tenonjs';

@Config('uploads')
export class UploadConfig {
  @Field.string({ minLength: 1, default: 'uploads' }) folder!: string;
}

@Config('features')
export class Features {
  @Field.boolean({ default: false }) freeShipping!: boolean;
  @Field.number({ min: 0, max: 100, default: 0 }) giftWrap!: number;
}
