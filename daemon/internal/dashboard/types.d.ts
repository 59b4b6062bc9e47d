// The parts of the API's answers that the pages read.

interface Page { next_cursor: string | null }

interface Channel {
  id: string; status: "ok" | "warning" | "bad"; problems: string[]; start: string; end: string; records: number;
  latitude_deg: number | null; longitude_deg: number | null; total_latency: number | null;
}

interface Day {
  day: string; percent_availability: number | null; num_gaps: number; max_gap: number; num_overlaps: number;
  sample_mean: number | null; sample_rms: number | null; timing_quality: number | null; data_latency: number | null;
}

interface Timeline extends Page { days: string[]; channels: { id: string; percent_availability: (number | null)[] }[] }
interface Alert { channel: string; kind: string; state: string; since: string; message: string }
interface Detection { time: string; first_station: string; stations: number; listening: number; ratio: number }
interface Residual { event_id: string; event_time: string; back_azimuth_deg: number; residual_s: number | null; polarity: number | null }
interface Envelope { start: string; end: string; low: (number | null)[]; high: (number | null)[] }

interface Quake {
  id: string; time: string; region: string; state: string; reason: string;
  magnitude: number | null; depth_km: number | null; latitude_deg: number; longitude_deg: number;
}

interface BeamQuantity { name: string; measured: number | null; error: number | null; predicted: number }

interface Run {
  id: string; created: string; automatic: boolean; band: number[]; warnings: string[];
  params: { window: number[]; method: string; exclude: string[] | null } & Record<string, unknown>;
  summary: { accepted: number; channels: number; beam?: { note?: string; quantities?: BeamQuantity[] } };
}

interface Delay {
  id: string; accepted: boolean; reason: string | null; polarity: number | null; distance_deg: number | null; back_azimuth_deg: number | null;
  delay_s: number | null; error_s: number | null; correlation: number | null; snr: number | null;
}

interface Job { id: string; kind: string; state: string; progress: number; stage?: string; error: string | null; event: string | null; created: string; files?: string[] }
interface Result { summary: Record<string, unknown>; warnings: string[]; tables: Record<string, Record<string, unknown>[]> }
interface Param { name: string; type: string; list: boolean; required: boolean; default: unknown; choices?: string[]; help: string }
interface Analysis { kind: string; help: string; params: Param[] }
interface Curve { path: string; received: string; job: string; state: string }

/** A page fills its root, and stops updating when the signal is aborted. */
type View = (root: HTMLElement, signal: AbortSignal, ...ids: string[]) => void | Promise<void>;
type Child = Node | string | null | undefined | false | Child[];

interface Column<Row> {
  title: string;
  /** What the column is sorted by, and shown as unless it has show. */
  value: (row: Row) => string | number | null;
  show?: (row: Row) => Child;
  /** Makes it a column of numbers with so many decimals. */
  digits?: number;
}
