export { dump, type DumpOptions } from './files/dump.js';
export { inspect, load, type ModelFile } from './files/load.js';
export type { MlModelInfo, ModelMeta } from './files/meta.js';
export { InjectMlModel, MlModel, mlModelOf, type Prediction, type Predictor } from './ml-model.js';
export { setUpMl } from './ml-module.js';
export { MlResource, type MlResourceOptions } from './ml-resource.js';
export { openModel } from './open-model.js';
export type { MlSettings } from './settings.js';
