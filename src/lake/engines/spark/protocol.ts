// The part of Spark Connect's protocol that Tenon speaks, as of Spark 4.0. Only the numbers of fields count on the wire.
// The other fields of an answer are passed over.
export const SERVICE = '/spark.connect.SparkConnectService';

export const PROTOCOL = `
syntax = "proto2";

message Nothing {}
message User { optional string id = 1; }

message Type {
  message Decimal { optional int32 scale = 1; optional int32 precision = 2; }
  message List { optional Type item = 1; }
  message Map { optional Type key = 1; optional Type item = 2; }
  message Field { optional string name = 1; optional Type type = 2; }
  message Struct { repeated Field fields = 1; }
  oneof kind {
    Nothing void = 1; Nothing binary = 2; Nothing boolean = 3; Nothing int8 = 4; Nothing int16 = 5;
    Nothing int32 = 6; Nothing int64 = 7; Nothing float32 = 8; Nothing float64 = 9; Decimal decimal = 10;
    Nothing string = 11; Nothing char = 12; Nothing varchar = 13; Nothing date = 14; Nothing instant = 15;
    Nothing moment = 16; Nothing duration = 19; List list = 20; Struct struct = 21; Map map = 22;
  }
}

message Expression {
  message Text { optional string sql = 1; }
  message Alias { optional Expression of = 1; repeated string name = 2; optional string metadata = 3; }
  optional Text text = 4;
  optional Alias alias = 6;
}

message Relation {
  message Files { optional string format = 1; optional string schema = 2; map<string, string> options = 3; repeated string paths = 4; }
  message Read { optional Files files = 2; }
  message Project { optional Relation input = 1; repeated Expression items = 3; }
  message Query { optional string sql = 1; }
  optional Read read = 2;
  optional Project project = 3;
  optional Query query = 10;
}

message Command {
  message Write {
    optional Relation input = 1; optional string format = 2; optional string path = 3; optional int32 mode = 5;
    repeated string partitionBy = 7; map<string, string> options = 9;
  }
  message View { optional Relation input = 1; optional string name = 2; }
  optional Write write = 2;
  optional View view = 3;
}

message Plan { optional Relation root = 1; optional Command command = 2; }

message ExecutePlan {
  message Reattach { optional bool isReattachable = 1; }
  message Option { optional Reattach reattach = 1; }
  optional string session = 1; optional User user = 2; optional Plan plan = 3; repeated Option options = 5;
  optional string operation = 6; optional string serverSession = 8;
}
message ExecutePlanAnswer {
  message Batch { optional bytes data = 2; }
  optional Batch batch = 2; optional string id = 13; optional Nothing complete = 14; optional string serverSession = 15;
}
message ReattachExecute {
  optional string session = 1; optional User user = 2; optional string operation = 3; optional string lastAnswer = 5;
  optional string serverSession = 6;
}
message ReleaseExecute {
  optional string session = 1; optional User user = 2; optional string operation = 3; optional Nothing all = 5;
  optional string serverSession = 7;
}

message AnalyzePlan {
  message Of { optional Plan plan = 1; }
  optional string session = 1; optional User user = 2; optional Of schema = 4; optional string serverSession = 17;
}
message AnalyzePlanAnswer {
  message Found { optional Type type = 1; }
  optional Found schema = 2; optional string serverSession = 15;
}

message Config {
  message Pair { optional string key = 1; optional string value = 2; }
  message Pairs { repeated Pair pairs = 1; }
  message Change { optional Pairs set = 1; }
  optional string session = 1; optional User user = 2; optional Change change = 3; optional string serverSession = 8;
}
message ConfigAnswer { optional string serverSession = 4; }

message Interrupt { optional string session = 1; optional User user = 2; optional int32 which = 4; }
message ReleaseSession { optional string session = 1; optional User user = 2; }
`;

export const APPEND = 1;
export const ALL_OPERATIONS = 1;

/** Each method that Tenon calls, and the message that it is answered with. */
export const ANSWERS = {
  ExecutePlan: 'ExecutePlanAnswer',
  ReattachExecute: 'ExecutePlanAnswer',
  ReleaseExecute: 'Nothing',
  AnalyzePlan: 'AnalyzePlanAnswer',
  Config: 'ConfigAnswer',
  Interrupt: 'Nothing',
  ReleaseSession: 'Nothing',
} as const;

export type Method = keyof typeof ANSWERS;

export interface SparkType {
  /** The kind is undefined for a type that `PROTOCOL` does not list. */
  readonly kind?: string;
  readonly decimal?: { readonly scale?: number; readonly precision?: number };
  readonly list?: { readonly item: SparkType };
  readonly map?: { readonly key: SparkType; readonly item: SparkType };
  readonly struct?: {
    readonly fields?: readonly { readonly name?: string; readonly type: SparkType }[];
  };
}

export interface Answer {
  readonly id?: string;
  /** The server's own id for the session. It is another after a restart, though the client's id is the same. */
  readonly serverSession?: string;
  /** The last answer to a query has this. */
  readonly complete?: object;
  readonly batch?: { readonly data: Uint8Array };
  readonly schema?: { readonly type: SparkType };
}

export interface Expression {
  readonly text?: { readonly sql: string };
  readonly alias?: {
    readonly of: Expression;
    readonly name: readonly string[];
    readonly metadata: string;
  };
}

export interface Files {
  readonly format: string;
  readonly schema?: string;
  readonly options?: Readonly<Record<string, string>>;
  readonly paths: readonly string[];
}

export type Relation =
  | { readonly read: { readonly files: Files } }
  | { readonly project: { readonly input: Relation; readonly items: readonly Expression[] } }
  | { readonly query: { readonly sql: string } };
