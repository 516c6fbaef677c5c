// The API's objects, as far as the pages read them. docs/api.md and docs/results.md describe them whole.
type Value = string | number | boolean;
type Params = Record<string, Value>;
type Child = Node | string | number | null | undefined | false | Child[];

interface Param {
  name: string;
  type: string;
  unit: string;
  default: Value;
  derived: boolean;
  help: string;
  min?: number;
  max?: number;
  choices?: string[];
}
interface Scheme {
  name: string;
  title: string;
  summary: string;
  extra: boolean;
}
interface Catalogue {
  compile: boolean;
  build: string;
  params: Param[];
  schemes: Scheme[];
  metrics: Record<string, string>;
}
/** A body for a run. */
interface Plan {
  schemes: string[];
  params: Params;
  seed?: number | string;
  repeat?: number | string;
  source?: string;
  name?: string;
}
interface Example extends Plan {
  id: string;
  name: string;
  about: string;
}
interface Me {
  name: string;
  teacher: boolean;
}
interface Step {
  text?: string;
  code?: string;
  command?: string;
  load?: Plan;
}
interface Work {
  student: string;
  state: string;
  answers: string[];
  marks: Record<string, number>;
  copies: Record<string, string>;
  handed_in?: {
    answers: string[];
    model: Step[];
    runs: { id: number; problem: string | null }[];
    verdicts: Record<string, { broken: string[]; error: string | null }>;
  };
}
interface Sheet {
  own: Params;
  title: string;
  steps: Step[];
  questions: Step[];
  withheld: boolean;
}
interface HandIn {
  kind: string;
  student: string;
  sheet: string;
  made: string;
  answers: { question: string; answer: string }[];
  verdicts?: Verdict[];
  runs: Run[];
}
interface Link {
  name: string;
  a: string;
  b: string;
  hops: number;
  delay_ms: number;
}
interface Topology {
  nodes: { name: string }[];
  links: Link[];
}
interface Model {
  error?: string;
  command: string;
  params: Params;
  topology: Topology;
  schemes: { scheme: string; predicted_ms: number }[];
}
interface Attachment {
  access_auth_ms?: number | null;
  location?: { update_ms: number; hops: number };
}
interface Crowd {
  users: number;
  completed: number;
  fell_back: number;
  min_ms: number;
  p50_ms: number;
  p95_ms: number;
  max_ms: number;
}
interface Handover extends Attachment {
  crowd?: Crowd;
  keys?: { readers: string[]; age_ms: number };
  other_messages: { call: number };
  outcome?: string | null;
  completed_by: string | null;
  fallback_cause?: string | null;
  signalling_ms: number | null;
  predicted_ms: number;
  equation_ms: number | null;
  media_gap_ms: number | null;
  lost_packets: number;
  retransmissions: number;
  home_round_trips: number;
  messages: { gm: number; mw: number; cx: number };
  phases: Record<string, number>;
}
interface Run {
  id: number;
  scheme: string;
  engine: string;
  build?: string;
  libraries?: Record<string, string>;
  scheme_file?: { source: string };
  no_move?: string;
  status: string;
  name: string;
  label: string;
  created_at: number;
  seed: number;
  error?: string;
  disturbed?: boolean;
  params: Params;
  changed: Params;
  handovers: Handover[];
  owner?: string;
  chance?: boolean;
  superseded?: boolean;
  first_attach?: Attachment;
  attack?: { accepted: boolean; answer: string } | null;
  searches?: {
    asked: number;
    found: number;
    from_backup: number;
    hops: number;
    most_hops: number;
    lookup_ms: number;
    query_ms: number;
  } | null;
  queues?: Record<string, { utilisation: number; requests: number; sojourn_ms: number; predicted_ms: number }>;
  quality?: { mos: number; r: number } | null;
  timing?: { handover_max_ms: number; stall_ms?: number };
}
/** Runs that differ only in their seeds. */
interface Comparison {
  groups: { scheme: string; title: string; runs: number[]; metrics: Group['metrics'] }[];
  pairs: {
    a: number;
    b: number;
    chance: boolean;
    metrics: Record<string, { n: number; wins: { count: number }; losses: number; faster: string | null }>;
  }[];
}
interface Preview {
  runs: (Run & { flow?: Flow })[];
  summary: Comparison;
}
interface Diagnostic {
  line: number;
  severity: string;
  text: string;
}
interface Violation {
  scheme: string;
  rule: string;
  text: string;
  command: string;
  situation?: string;
  params?: Params;
  seed?: number;
  messages?: { number: number; from: string; to: string; label: string }[];
}
interface Verdict {
  scheme: string;
  title: string;
  tried: number;
  bounds: string;
  warnings: string[];
  violations: Violation[];
  known: Violation[];
  rules: { rule: string; meaning: string; held: boolean; tried: number }[];
  comparison: { title: string; voice_gap_ms: number; messages: number; worst_loss_gap_ms: number; key_holders: string }[];
}
interface Group {
  index: number;
  metrics: Record<string, { n: number; mean: number | null; ci: number | null }>;
  pairs: Comparison['pairs'];
  name: string;
  first: Run;
  runs: Run[];
}
interface Summary extends Run {
  signalling_ms: number | null;
  predicted_ms: number | null;
}
interface Message {
  at_ms: number;
  sent_ms: number;
  from: string;
  to: string;
  access: number;
  protocol: string;
  phase: string;
  label: string;
  frame?: number;
  bytes?: number;
  secure?: boolean;
  lost?: boolean;
  repeated?: boolean;
  resent?: boolean;
  number?: number;
  cause?: number | null;
  wait?: { timer: string; ms: number } | null;
  critical?: boolean;
  fault?: string | null;
  purpose?: string;
  text?: string;
}
/** A row of a ladder: a message, or else a moment. */
interface Row {
  at: number;
  step: string;
  text: string;
  m?: Message;
}
interface Moment {
  event: string;
  at_ms: number;
  access?: number;
  text?: string;
}
interface Flow {
  nodes: string[];
  topology: Topology;
  events: Moment[];
  messages: Message[];
  voice: { ue: number[]; cn: number[] };
  truncated: boolean;
  inferred?: boolean;
}
interface Job {
  id: number;
  status: string;
  position: number;
  total: number;
  done: number;
  runs: number[];
  owner: string;
  engine: string;
  doing: string;
  command: string;
  error: string | null;
}
interface Claim {
  id: string;
  experiment: string;
  series: string;
  x: string;
  unit: string;
  published: string;
  equation: number | string | null;
  measured: number | string | null;
  verdict: string;
  ratio: number | null;
  basis: string;
  note: string;
  engine?: string;
  reason: string;
}
interface Experiment {
  id: string;
  title: string;
  source: string;
  why: string;
  runs: number;
  stored: number;
  charts: object[];
  claims: Claim[];
}
/** What a view is given. signal aborts when the user leaves it. */
interface Context {
  catalogue: Catalogue;
  me: Me;
  path: string;
  query: URLSearchParams;
  signal: AbortSignal;
}
