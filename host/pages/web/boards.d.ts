/** A board as the host displays it, and what draws one. */

type Child = Node | string | null | undefined | false;
type Pairs = [string, string][];
type Wanted = { logic: string; inputs: Pairs };
type Cell = {
  text: string;
  exact: string;
  is_number?: boolean;
  colour?: string;
  background?: string;
  style?: string[];
  icon?: string;
  image?: string;
  link?: string;
  nested?: Shown;
};
type Matrix = {
  kind: "matrix";
  filter: boolean;
  on_row: string | null;
  rows: Cell[][];
  columns: { name: string; label: string; on_cell: string | null }[];
};
type Figure = { data: { locations?: string[]; [setting: string]: unknown }[]; layout: object };
type Dashboard = Wanted & {
  kind: "dashboard";
  /** Unless it is nested in a cell. */
  name?: string;
  show: string;
  on: string | null;
  params: Record<string, string>;
  close_on: string | null;
  starts_open: boolean;
};
type Part = { html?: string; label?: string; link?: string; event?: string; payload?: Pairs };
type Shown =
  | Matrix
  | Dashboard
  | { kind: "value"; cell: Cell }
  | { kind: "gauge"; cell: Cell; figure: Figure }
  | { kind: "chart"; figure: Figure | null; table: Matrix }
  | { kind: "controller"; parts: Part[] };
type Board = Wanted & {
  title: string;
  description: string | null;
  source: string;
  error: string | null;
  alerts: Pairs;
  portlets: (Shown & { name: string; title: string; description: string | null })[];
};
type World = { objects: { countries: { geometries: { id: string }[] } } };
type Source = {
  load: (wanted: Wanted) => Promise<Board>;
  address: (wanted: Wanted) => string;
  countries: Set<string>;
  hasOwnHeader?: boolean;
  /** Keeps what was chosen, by the event's name after its board's path. */
  choices?: {
    recall: (name: string) => Pairs | null;
    remember: (name: string, payload: Pairs) => void;
    forget: (path: string) => void;
  };
};
/** `path` has the names of the dashboards that lead to this board, each with a slash after it. */
type Scope = { events: EventTarget; source: Source; depth: number; path: string };
