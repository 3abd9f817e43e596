import { Field, Route, Singleton } from 'tenonjs';
import { InjectMlModel, MlModel, MlResource, type Prediction } from 'tenonjs/ml';

@MlResource('/spam', { file: 'models/spam.flm', auth: true, input: Field.string(), returns: { spam: [Field.boolean()] } })
export class SpamResource {
  constructor(private readonly model: MlModel) {}

  preprocess(texts: string[]) {
    return texts.map((text) => [text.length, text.split('!').length - 1]);
  }

  postprocess({ output }: Prediction<number>) {
    return { spam: output.map((label) => label === 1) };
  }

  @Route.post('/reload', { permissions: ['models:reload'] })
  reload() {
    return this.model.reload();
  }
}

@Singleton()
export class Inbox {
  constructor(@InjectMlModel('spam') readonly spam: MlModel) {}
}
