/** What the REST api answers, as far as the app reads it. */

/** A number that a float would change is an object that gives its digits as text. */
type Value = string | number | boolean | null | undefined | object;
type Row = Record<string, Value>;
type Answers = Record<string, string>;
type Formats = Record<string, string | undefined>;
type Column = { name: string; kind: string };
type Excerpt = { columns: Column[]; rows: Row[] };
type Page<Item> = { items: Item[]; next: string | null };
type RowPage = Page<Row> & { total: number; columns: Column[] };
type Done = {
  version: number | null;
  summary: string;
  notes: string[];
  run?: number;
  number?: number;
  secret?: string;
  document?: string;
  rows?: Row[];
  previews?: (Excerpt & { table: string; key: string[] })[];
};
type User = { name: string; role: string; email: string | null; groups: string[] };
type Token = { id: string; user: string; label: string | null; role: string; created: string; expires: string | null };
type Edition = {
  name: string;
  from: string | null;
  status: string;
  rows: number;
  columns: Answers;
  key: string[];
  in_force: boolean;
  made_by: string | null;
};

type Input = {
  name: string;
  kind: string;
  form?: string;
  format?: string | null;
  columns?: Column[];
  optional?: boolean;
  required?: boolean;
  read_only?: boolean;
  default?: string | null;
  labels?: string[];
  label?: string | null;
  description?: string | null;
};
type Question = { input: Input; answer: string | null; options: string[]; problem: string | null; applies: boolean };
type Form = { questions: Question[]; is_complete: boolean };
type LogicElement = {
  name: string;
  kind: string | null;
  hidden: boolean;
  overridable: boolean;
  format: string | null;
  description: string | null;
};
type Manifest = {
  description: string | null;
  items: { table: string };
  tables: { table: string }[];
  queried: { table: string }[];
  inputs: Input[];
  elements: LogicElement[];
};
type Logic = { name: string; number: number; kind: string; manifest: Manifest };
type LogicVersion = { name: string; number: number; from: string | null; state: string; in_force: boolean };
type Fault = { message: string; line: number | null; column: number | null; length: number | null };
type Trial = {
  faults: Fault[];
  form: Form | null;
  results: Excerpt | null;
  formats: Formats;
  items: number | null;
  notes: string[];
};
type Comparison = {
  items: number;
  changed_items: number;
  failures: [number, number];
  summary: string[];
  edges: number[];
  spread: [string, number[]][];
  total: number;
  changes: Excerpt;
};

type Read = { asked: string; count: number; source: string; rows: Row[] };
type Step = {
  element: string;
  value: Value;
  hidden: boolean;
  overridden: boolean;
  reads: Read[];
  traces: string[];
  alerts: string[];
  error: string | null;
};
type Explanation = {
  logic: string;
  date: string;
  item: Row | null;
  inputs: Row | null;
  elements: Step[];
  remarks: string[];
  notes: string[];
};

type JobDefinition = {
  kind: string;
  logic: string | null;
  source: string | null;
  date: string | null;
  expiry: string | null;
  inputs: Answers;
  where: unknown;
  second_key: string | null;
  list: string | null;
  schedule: string | null;
};
type Job = {
  name: string;
  definition: JobDefinition;
  state: string;
  items: number | null;
  failures: number | null;
  logic: string | null;
  date: string | null;
  key: string[];
  formats: Formats;
  approval: { user: string | null; date: string } | null;
  header: Answers;
  overrides: object[];
};
type Order = {
  job?: string | null;
  model?: string | null;
  logic?: string | null;
  from?: string | null;
  inputs?: Answers;
};
type Run = {
  id: number;
  user: string | null;
  order: Order;
  state: string;
  progress: [number, number] | null;
  created: string;
  version: number | null;
  report: { error: string | null; items: number; failures: number; notes: string[] } | null;
};

type DocumentKind = {
  name: string;
  kind: string;
  records: { table: string } | null;
  fields: { name: string; editable: boolean }[];
};
type Paper = {
  header: Row;
  results: string[];
  formats: Formats;
  can_decide: boolean;
  totals: Answers;
  steps: { name: string; description: string | null; approvers: string[]; is_approved: boolean | null }[];
  history: { action: string; step: string | null; user: string | null; time: string; comment: string | null }[];
  attachments: { file: string; bytes: number }[];
};
type PaperForm = Form & { values: { name: string; kind: string; answer: string | null; is_override: boolean }[] };

type Model = {
  definition: {
    name: string;
    description: string | null;
    analysis: string | null;
    evaluation: string | null;
    parameters: Row;
    steps: { name: string; logic: string }[];
    records: { table: string } | null;
  };
  state: string;
  parameters: Answers;
  header: Answers;
  steps: { name: string; table: string; rows: number; date: string }[];
  records: string | null;
};
type Template = {
  name: string;
  description: string | null;
  into: string | null;
  defaults: Row;
  sample: Row | null;
  parts: { table: string; part: string } | null;
};
type Costing = { costs: Row[]; breakdown: Row[]; alternatives: Row[]; advice: Row[]; notes: string[] };
type Usage = {
  stored_bytes: number;
  quotas: Record<string, number>;
  limits: Row[];
  days: { day: string; requests: number; items: number; fuel: Value }[];
};
