import { damaged, ModelFileError } from '../files/file-error.js';
import { COLUMN_RULES_KEY, parseColumnRules, type ColumnRules } from './column-rules.js';
import { jsonInteger, TYPE_NAMES } from './element-types.js';
import { encode, Message } from './protobuf.js';

// These are the field numbers of onnx.proto.
const MODEL = { producer: 2, producerVersion: 3, graph: 7, opsets: 8, properties: 14 };
const PROPERTY = { key: 1, value: 2 };
const GRAPH = { nodes: 1, name: 2, initializers: 5, inputs: 11, outputs: 12 };
const NODE = { inputs: 1, outputs: 2, operator: 4, attributes: 5 };
const ATTRIBUTE = { name: 1, integers: 8, texts: 9 };
const TENSOR = { name: 8, location: 14 };
const VALUE = { name: 1, type: 2 };
const TENSOR_TYPE = { self: 1, element: 1, shape: 2 };
const DIMENSION = { self: 1, size: 1, name: 2 };
const OPSET = { domain: 1, version: 2 };
const EXTERNAL_LOCATION = 1;
const FLOAT_TYPE = 1;

/** An input or output of a model. */
export interface TensorInfo {
  readonly name: string;
  /** The type of the tensor's elements, such as `float32`. */
  readonly type: string;
  /**
   * The size of each dimension. One of any size is a name or null. It is absent if the model does
   * not say.
   */
  readonly shape?: readonly (number | string | null)[];
}

/** What Tenon needs to know of an ONNX model. */
export interface Graph {
  readonly name: string;
  readonly producer: string;
  readonly opset: number;
  readonly inputs: readonly TensorInfo[];
  readonly outputs: readonly TensorInfo[];
  readonly classes: readonly (string | number)[] | undefined;
  /** Only a model that tenon_ml has packed says what each of its columns takes. */
  readonly columnRules: ColumnRules | undefined;
  /**
   * Whether any number may be missing. That is so if the model has no column rules, but a step for
   * missing values.
   */
  readonly takesNaN: boolean;
  /** Returns the model in a form that ONNX Runtime for Node can run. */
  runnable(): Buffer;
}

function tensorOf(value: Message): TensorInfo {
  const tensor = value.child(VALUE.type)?.child(TENSOR_TYPE.self);
  const shape = tensor
    ?.child(TENSOR_TYPE.shape)
    ?.children(DIMENSION.self)
    .map((dimension) => {
      const size = dimension.integer(DIMENSION.size) ?? 0;
      return size > 0 ? size : dimension.text(DIMENSION.name) || null;
    });
  const element = tensor?.integer(TENSOR_TYPE.element);
  const type =
    element === undefined ? 'sequence or map' : (TYPE_NAMES[element] ?? `number ${element}`);
  return { name: value.text(VALUE.name), type, ...(shape && { shape }) };
}

const attributeOf = (node: Message, name: RegExp): Message | undefined =>
  node
    .children(NODE.attributes)
    .find((attribute) => name.test(attribute.firstText(ATTRIBUTE.name)));

function classesOf(node: Message): (string | number)[] {
  const texts = attributeOf(node, /^classlabels_strings$/)?.texts(ATTRIBUTE.texts) ?? [];
  if (texts.length > 0) return texts;
  const integers = attributeOf(node, /^classlabels_int(64)?s$/)?.integers(ATTRIBUTE.integers) ?? [];
  return integers.map(jsonInteger);
}

function probabilitiesOutput(name: string, classes: number): Buffer {
  const shape = [
    encode(DIMENSION.self, []),
    encode(DIMENSION.self, [encode(DIMENSION.size, classes)]),
  ];
  const tensor = [encode(TENSOR_TYPE.element, FLOAT_TYPE), encode(TENSOR_TYPE.shape, shape)];
  return Buffer.concat([
    encode(VALUE.name, name),
    encode(VALUE.type, [encode(TENSOR_TYPE.self, tensor)]),
  ]);
}

function columnRulesOf(model: Message): ColumnRules | undefined {
  const property = model
    .children(MODEL.properties)
    .find((candidate) => candidate.text(PROPERTY.key) === COLUMN_RULES_KEY);
  return property && parseColumnRules(property.text(PROPERTY.value));
}

function handlesNaN(node: Message): boolean {
  const operator = node.text(NODE.operator);
  if (!operator.startsWith('TreeEnsemble')) return operator === 'Imputer' || operator === 'IsNaN';
  const tracksTrue = attributeOf(node, /^nodes_missing_value_tracks_true$/);
  return tracksTrue?.integers(ATTRIBUTE.integers).includes(1n) ?? false;
}

/** Encodes the model again, without its ZipMap nodes and with `outputs` in place of its outputs. */
function withoutZipMaps(
  model: Message,
  graph: Message,
  zipMaps: readonly Message[],
  outputs: readonly Message[],
): Buffer {
  const keptMembers = graph.members
    .filter(
      ({ id, value }) => id !== GRAPH.outputs && !zipMaps.some((node) => node.bytes === value),
    )
    .map(({ raw }) => raw);
  const outputMembers = outputs.map((output) => encode(GRAPH.outputs, [output.bytes]));
  const newGraph = encode(MODEL.graph, [...keptMembers, ...outputMembers]);
  return Buffer.concat(model.members.map(({ id, raw }) => (id === MODEL.graph ? newGraph : raw)));
}

export function readGraph(bytes: Buffer): Graph {
  const model = new Message(bytes);
  const graph = model.child(MODEL.graph);
  const opsets = model.children(MODEL.opsets);
  if (!graph || opsets.length === 0) throw damaged('its model has no graph or no operator set');
  const weights = graph.children(GRAPH.initializers);
  if (weights.some((tensor) => tensor.integer(TENSOR.location) === EXTERNAL_LOCATION)) {
    throw new ModelFileError(
      'keeps its weights in another file.',
      'Make one file of them. In Python: onnx.save(onnx.load("model.onnx"), "whole.onnx")',
    );
  }
  const weightNames = new Set(weights.map((tensor) => tensor.text(TENSOR.name)));
  const nodes = graph.children(GRAPH.nodes);
  const nodesOf = (operator: RegExp): Message[] =>
    nodes.filter((node) => operator.test(node.text(NODE.operator)));
  const zipMaps = nodesOf(/^ZipMap$/);

  // The binding cannot return a ZipMap's list of maps, so the table that goes into one is made the output.
  const outputs = graph.children(GRAPH.outputs).map((output) => {
    const zipMap = zipMaps.find((node) => node.text(NODE.outputs) === output.text(VALUE.name));
    return zipMap
      ? new Message(probabilitiesOutput(zipMap.text(NODE.inputs), classesOf(zipMap).length))
      : output;
  });

  // An ensemble has a classifier for each member, whose labels are not the whole model's.
  const labelNodes = zipMaps.length > 0 ? zipMaps : nodesOf(/Classifier$/);
  const columnRules = columnRulesOf(model);
  const defaultOpset = opsets.find((opset) => ['', 'ai.onnx'].includes(opset.text(OPSET.domain)));
  return {
    name: graph.text(GRAPH.name),
    producer: `${model.text(MODEL.producer)} ${model.text(MODEL.producerVersion)}`.trim(),
    opset: defaultOpset?.integer(OPSET.version) ?? 1,
    inputs: graph
      .children(GRAPH.inputs)
      .map(tensorOf)
      .filter(({ name }) => !weightNames.has(name)),
    outputs: outputs.map(tensorOf),
    classes: labelNodes.length === 1 ? labelNodes.flatMap(classesOf) : undefined,
    columnRules,
    takesNaN: !columnRules && nodes.some(handlesNaN),
    runnable: () => (zipMaps.length > 0 ? withoutZipMaps(model, graph, zipMaps, outputs) : bytes),
  };
}
