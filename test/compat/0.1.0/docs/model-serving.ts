import { createApp, Field, Singleton } from 'tenonjs';
import { mlModelOf, MlResource, type Predictor } from 'tenonjs/ml';

@Singleton()
class WordCount implements Predictor<string, number> {
  predict(rows: string[]) {
    return rows.map((text) => text.split(' ').length);
  }
}

@MlResource('/words', { predictor: WordCount, input: Field.string() })
class WordsResource {}

const app = await createApp({ components: [WordsResource] });
console.log(await app.get(mlModelOf('words')).predict(['one two']));

process.exit(0);
export {};
