// The answers of src/server/api.rs. Times are in seconds, but for a sample's, which are in milliseconds.

export interface Label {
  handle: string;
  name: string;
}

export interface Condition {
  /** Only the page says "gone". */
  state: "alive" | "paused" | "dying" | "gone";
  held: boolean;
  dependency: boolean;
}

export interface Row extends Label, Condition {
  children: number;
  descendants: number;
}

export interface TreeRow extends Row {
  parent: string | null;
  depth: number;
  open: boolean;
  rank: number;
  siblings: number;
}

export interface Rows {
  total: number;
  from: number;
  rows: TreeRow[];
  revealed: { row: number; ancestors: string[] } | null;
}

export interface Matches {
  count: number;
  rows: (Row & { parent: Label | null })[];
}

export interface Sample {
  stages: number[] | null;
  budget: number | null;
  entities: number;
  destroyed: number;
  waiting: number;
}

export interface Incident {
  frame: number;
  kind: "failure" | "panic";
  entity: string | null;
  message: string;
}

export interface Pulse {
  run: string;
  stages: string[];
  census: { number: number; len: number; age: number };
  game: {
    frame: number;
    samples: Sample[];
    incidents: Incident[];
    incident_count: number;
    tracking: boolean;
    queue_len: number;
    queued: Label[];
    scanned: number | null;
  };
}

export interface List<T> {
  items: T[];
  has_more: boolean;
}

export interface Clause {
  subject: Label;
  words: string;
  object: Label | null;
  site: string | null;
  suspect: boolean;
}

export interface Link {
  name: string;
  policy: string;
  other: Label;
}

export interface Callbacks {
  count: number;
  names: string[];
}

export interface Component {
  type_name: string;
  value: string | null;
  error: string | null;
  references: Label[];
}

export interface Detail extends Label, Condition {
  ancestors: List<Label>;
  reasons: List<Clause>;
  links_from: List<Link>;
  links_to: List<Link>;
  timer: number | null;
  destructors: Callbacks;
  finalizers: Callbacks;
  site: string | null;
  hold_site: string | null;
  scene: {
    prefab: { name: string | null; root: Label | null; path: string } | null;
    components: { listed: Component[]; unlisted: number } | null;
  } | null;
}

export interface Listing {
  count: number;
  oldest: {
    root: Label;
    cause: string;
    entities: number;
    seconds: number;
    held: number;
    hold: { entity: Label; site: string } | null;
  }[];
}

export interface Group {
  key: string;
  count: number;
  seconds: number;
  oldest: Row[];
}

export interface Hunt {
  mark: "set";
  at: number;
  seconds: number;
  entities: number;
  group_count: number;
  groups: Group[];
}

export interface Answers {
  pulse: Pulse;
  entity: { found: Detail } | { missing: string };
  conditions: (Condition | null)[];
  forest: Rows;
  search: Matches;
  teardowns: { waiting: Listing; background: Listing; foreground: Listing };
  leaks: { mark: "none" } | { mark: "wanted" } | Hunt;
  mark: null;
}
