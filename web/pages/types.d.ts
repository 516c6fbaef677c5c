// The API's objects, as far as the pages read them. docs/api.md and docs/results.md describe them whole.
type Value = string | number | boolean;
type Params = Record<string, Value>;
type Child = Node | string | number | null | undefined | false | Child[];

interface Param {
  name: string; type: string; unit: string; default: Value; derived: boolean; help: string;
  min?: number; max?: number; choices?: string[];
}
interface Scheme { name: string; title: string; summary: string; extra: boolean }
interface Catalogue { build: string; params: Param[]; schemes: Scheme[]; metrics: Record<string, string> }
interface Example { id: string; name: string; about: string; schemes: string[]; params: Params; seed: number }
interface Link { name: string; a: string; b: string; hops: number; delay_ms: number }
interface Topology { nodes: { name: string }[]; links: Link[] }
interface Model {
  error?: string; command: string; params: Params; topology: Topology;
  schemes: { scheme: string; predicted_ms: number }[];
}
interface Handover {
  completed_by: string; keys?: { readers: string[] }; fallback_cause?: string | null; signalling_ms: number; predicted_ms: number; equation_ms: number | null;
  media_gap_ms: number | null; lost_packets: number; retransmissions: number; home_round_trips: number;
  messages: { gm: number; mw: number; cx: number }; phases: Record<string, number>;
}
interface Run {
  id: number; scheme: string; engine: string; build?: string; status: string; name: string; label: string; created_at: number; seed: number;
  error?: string; disturbed?: boolean; params: Params; changed: Params; handovers: Handover[];
  quality?: { mos: number; r: number } | null; timing?: { handover_max_ms: number; stall_ms?: number };
}
interface Summary extends Run { signalling_ms: number | null; predicted_ms: number | null }
interface Message {
  at_ms: number; sent_ms: number; from: string; to: string; access: number; protocol: string; phase: string;
  label: string; frame?: number; bytes?: number; secure?: boolean; lost?: boolean; repeated?: boolean; resent?: boolean; number?: number;
  critical?: boolean; fault?: string | null; purpose?: string; text?: string;
}
interface Moment { event: string; at_ms: number; access?: number; text?: string }
interface Flow {
  nodes: string[]; topology: Topology; events: Moment[]; messages: Message[];
  voice: { ue: number[]; cn: number[] }; truncated: boolean;
}
interface Job {
  id: number; status: string; position: number; total: number; done: number; runs: number[];
  doing: string; command: string; error: string | null;
}
interface Claim {
  id: string; experiment: string; series: string; x: string; unit: string; published: string;
  equation: number | string | null; measured: number | string | null; verdict: string; ratio: number | null; basis: string; note: string; engine?: string; reason: string;
}
interface Experiment {
  id: string; title: string; source: string; why: string; runs: number; stored: number;
  charts: object[]; claims: Claim[];
}
/** What a view is given. signal aborts when the user leaves it. */
interface Context { catalogue: Catalogue; path: string; query: URLSearchParams; signal: AbortSignal }
