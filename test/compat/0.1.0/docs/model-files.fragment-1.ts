import { dump, inspect, load } from 'tenonjs/ml';

await dump('iris.onnx', 'iris.flm', { metrics: { accuracy: 0.97 }, artifacts: { 'notes.md': 'docs/notes.md' } });
const { meta, model, artifacts } = await load('iris.flm');
const { signature } = await inspect('iris.flm');
