import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Config, Field, Model, type Secret } from 'tenonjs';
import { temporaryFolder } from './apps.js';

@Model()
export class Retry {
  @Field.integer({ min: 0, default: 3 }) times!: number;
}

@Config('mail')
export class Mail {
  @Field.string() smtpHost!: string;
  @Field.integer({ default: 25 }) port!: number;
  @Field.boolean({ default: false }) secure!: boolean;
  @Field.array(Field.string(), { default: [] }) copies!: string[];
  @Field.secret({ optional: true }) password?: Secret;
  @Field.object(() => Retry) retry!: Retry;
}

export function configFolder(files: Record<string, string | Buffer>) {
  const folder = temporaryFolder();
  const write = (name: string, content: string | Buffer) => {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  };
  for (const [name, content] of Object.entries(files)) write(name, content);
  return {
    folder,
    write,
    path: (name: string) => join(folder, name),
    short: (text: string) => text.replaceAll(`${folder}/`, ''),
  };
}
