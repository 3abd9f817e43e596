// class-validator's index loads every validator and a telephone-number database, about 200 ms that
// an app without its decorators should not pay. class-transformer does not export its storage.

declare module 'class-validator/cjs/metadata/MetadataStorage.js' {
  export { getMetadataStorage } from 'class-validator';
}

declare module 'class-validator/cjs/validation/ValidationUtils.js' {
  export { ValidationUtils } from 'class-validator/types/validation/ValidationUtils.js';
}

declare module 'class-validator/cjs/decorator/string/IsEmail.js' {
  export { isEmail } from 'class-validator';
}

declare module 'class-transformer/cjs/enums/transformation-type.enum.js' {
  export { TransformationType } from 'class-transformer';
}

declare module 'class-transformer/cjs/storage.js' {
  export { defaultMetadataStorage } from 'class-transformer/types/storage.js';
}
