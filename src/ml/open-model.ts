import type { Warnings } from '../core/index.js';
import { OnnxSource } from './onnx/onnx-source.js';
import { RunningModel } from './running-model.js';

/** Loads a model outside any app. The caller must unload it. */
export async function openModel(file: string, logger: Warnings): Promise<RunningModel> {
  const model = new RunningModel(await OnnxSource.read(file, {}, logger), {});
  await model.load();
  return model;
}
