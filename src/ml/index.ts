// Serves machine learning models: it reads model files, runs them on ONNX Runtime, and adds their
// routes. It is loaded only by an app that has a model, and may use layers 1 to 4 and other
// features.

export { dump, type DumpOptions } from './files/dump.js';
export { inspect, load, type ModelFile } from './files/load.js';
export type { MlModelInfo, ModelMeta } from './files/meta.js';
export { InjectMlModel, MlModel, mlModelOf, type Prediction, type Predictor } from './ml-model.js';
export { setUpMl } from './ml-module.js';
export { MlResource, type MlResourceOptions } from './ml-resource.js';
export { openModel } from './open-model.js';
export type { MlSettings } from './settings.js';
