// This is the entry of a worker thread. The runtime's run() blocks the thread that calls it.
import { parentPort, workerData, type MessagePort } from 'node:worker_threads';
import type { InferenceSession } from 'onnxruntime-node';
import { ELEMENT_TYPES, type Elements } from './element-types.js';
import type { FromThread, Tensor, ThreadData, ToThread } from './thread-messages.js';

const port = parentPort as MessagePort;
const { options, inputs, outputs, fixedRows, busy } = workerData as ThreadData;

// The thread shares the process's environment, which is where the runtime looks.
process.env.ORT_DISABLE_TELEMETRY = '1';
let runtime: typeof import('onnxruntime-node');
let session: InferenceSession | undefined;

async function run(tensors: readonly Tensor[]): Promise<Tensor[]> {
  const feeds = tensors.map(({ type, data, dims }, index) => [
    inputs[index],
    new runtime.Tensor(type as 'float32', data as Float32Array, dims),
  ]);
  const results = await session?.run(Object.fromEntries(feeds) as InferenceSession.FeedsType);
  return outputs.map((name) => {
    const { type, data, dims } = results?.[name] as Tensor;
    return { type, data, dims };
  });
}

function tensorLike(
  { type, dims }: Tensor,
  rows: number,
  elementAt: (row: number, offset: number) => unknown,
): Tensor {
  const width = dims.slice(1).reduce((product, size) => product * size, 1);
  const data = ELEMENT_TYPES.get(type)?.create(rows * width) as Elements;
  for (let index = 0; index < data.length; index++) {
    data[index] = elementAt(Math.floor(index / width), index % width);
  }
  return { type, data, dims: dims.with(0, rows) };
}

const elementOf = ({ data, dims: [rows = 1] }: Tensor, row: number, offset: number): unknown =>
  data[(row * data.length) / rows + offset];

/**
 * Runs a model that takes exactly `size` rows. The last group is padded with copies of the last
 * row.
 */
async function runInGroups(tensors: readonly Tensor[], size: number): Promise<Tensor[]> {
  const rows = tensors[0]?.dims[0] ?? 0;
  if (rows === size) return run(tensors);
  const groups: Tensor[][] = [];
  for (let first = 0; first < rows; first += size) {
    const group = tensors.map((tensor) =>
      tensorLike(tensor, size, (row, offset) =>
        elementOf(tensor, Math.min(first + row, rows - 1), offset),
      ),
    );
    groups.push(await run(group));
  }
  return (groups[0] ?? []).map((template, index) => {
    if (
      template.dims[0] !== size ||
      groups.some((group) => group[index]?.data.length !== template.data.length)
    ) {
      throw new Error(`It takes exactly ${size} rows.`);
    }
    return tensorLike(template, rows, (row, offset) =>
      elementOf(groups[Math.floor(row / size)]?.[index] as Tensor, row % size, offset),
    );
  });
}

async function answer(work: () => Promise<FromThread>): Promise<void> {
  const reply = await work().catch((error: unknown) =>
    error instanceof Error ? error.message : String(error),
  );
  port.postMessage(reply);
  Atomics.store(busy, 0, 0);
  Atomics.notify(busy, 0);
}

await answer(async () => {
  runtime = await import('onnxruntime-node');
  // A refused input is reported to its sender, and need not be printed too.
  runtime.env.logLevel = 'fatal';
  session = await runtime.InferenceSession.create((workerData as ThreadData).model, {
    logSeverityLevel: 4,
    ...options,
  });
  Object.assign(workerData as object, { model: undefined });
  return [];
});

port.on('message', (tensors: ToThread) => {
  if (tensors) {
    void answer(() => (fixedRows === undefined ? run(tensors) : runInGroups(tensors, fixedRows)));
  } else {
    void Promise.resolve(session?.release()).finally(() => port.close());
  }
});
