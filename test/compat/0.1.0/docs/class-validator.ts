import { Transform } from 'class-transformer';
import { IsEmail, IsOptional, MaxLength, Validate, ValidatorConstraint } from 'class-validator';
import { Singleton } from 'tenonjs';

@Singleton()
@ValidatorConstraint({ name: 'notReserved', async: true })
class NotReserved {
  async validate(name: string): Promise<boolean> {
    return name !== 'admin';
  }
}

export class SignUp {
  @Transform(({ value }) => value.trim()) @IsEmail() email!: string;
  @IsOptional() @MaxLength(30) @Validate(NotReserved) name?: string;
}

process.exit(0);
export {};
