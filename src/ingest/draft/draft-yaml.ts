import { Document, isMap, isSeq, Scalar, type YAMLMap } from 'yaml';
import { isNamed } from '../../lake/index.js';
import { NORMALISERS } from '../contract/compile-schema.js';
import type { Declared, DeclaredColumn } from '../contract/entity-shape.js';
import type { SampleColumn } from './sample.js';

/** What a drafted contract says about its one entity. */
export interface Draft {
  readonly name: string;
  readonly source: Declared['source'];
  readonly columns: readonly DeclaredColumn[];
  readonly primaryKey?: string | undefined;
  readonly comments: readonly string[];
}

/** Gives each column a unique name in snake case. All columns start as strings. */
export function namedColumns(sampleColumns: readonly SampleColumn[]): DeclaredColumn[] {
  const columns: DeclaredColumn[] = [];
  for (const [index, { selector }] of sampleColumns.entries()) {
    let name = NORMALISERS.snake_case(selector) || `column_${index + 1}`;
    while (columns.some(isNamed(name))) name = `${name}_${index + 1}`;
    columns.push({ name, ...(name !== selector && { source: selector }), type: 'string' });
  }
  return columns;
}

export function draftYaml({ name, source, columns, primaryKey, comments }: Draft): string {
  const { options = {}, ...place } = source;
  const hasOptions = Object.values<unknown>(options).some((value) => value !== undefined);
  const entity = {
    name,
    source: hasOptions ? source : place,
    sink: {
      accepted: { format: 'delta', path: `out/accepted/${name}` },
      rejected: { format: 'csv', path: `out/rejected/${name}` },
    },
    policy: { severity: 'reject' },
    schema: { primary_key: primaryKey && [primaryKey], columns },
  };
  const document = new Document({
    version: '0.3',
    report: { path: 'out/reports' },
    entities: [entity],
  });
  document.commentBefore = comments
    .map((line) => ` ${line.replace(/[\p{Cc}\u2028\u2029]/gu, ' ')}`)
    .join('\n');
  const schema = document.getIn(['entities', 0, 'schema']) as YAMLMap;
  const columnList = schema.get('columns');
  for (const node of [schema.get('primary_key'), ...(isSeq(columnList) ? columnList.items : [])]) {
    if (isMap(node) || isSeq(node)) node.flow = true;
  }
  const separator = document.getIn(['entities', 0, 'source', 'options', 'separator'], true);
  if (separator instanceof Scalar) separator.type = 'QUOTE_DOUBLE';
  return document.toString({ lineWidth: 0, doubleQuotedAsJSON: true });
}
