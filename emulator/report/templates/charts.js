// Draws the charts that emulator/report describes, with BokehJS.
// Users' text reaches the page only through textContent and PlainTicks, so it is never markup or TeX.
(async () => {
"use strict";

const LEFT = 58, RIGHT = 18, TOP = 8;  // The pixels around every plotted area.
const REACH = 14;  // How many pixels to each side hovering looks for a point.
const INK = "#1c2430", SOFT = "#5a6575", RULE = "#e3e7ed", EVENT = "#9a6700";
const USER = "#1f66c1", RIS = "#d9600f";
const FONT = getComputedStyle(document.body).fontFamily;
const WIDTHS = {line: 1.8, fine: 1.3, broad: 3.5};
const byId = id => document.getElementById(id);
const field = name => ({field: name});

// ---- The page's numbers

/** Reverses packing.py. */
async function unpack() {
  const packed = Uint8Array.from(atob(byId("arrays").textContent), letter => letter.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  function read(Type, start, count) {
    const size = Type.BYTES_PER_ELEMENT, joined = new Uint8Array(count * size);
    for (let plane = 0; plane < size; plane++)
      for (let i = 0; i < count; i++) joined[i * size + plane] = bytes[start + plane * count + i];
    return new Type(joined.buffer);
  }
  return JSON.parse(byId("description").textContent, (_, item) => {
    if (!item?.packed) return item;
    const [start, count, levelCount, perUnit] = item.packed;
    let values = read(Float64Array, start, levelCount || count);
    if (levelCount) {
      const levels = values, index = read(Uint16Array, start + 8 * levelCount, count);
      values = new Float64Array(count).map((_, i) => levels[index[i]]);
    }
    let total = 0n;
    return perUnit ? values.map(step => Number(total += BigInt(step)) / perUnit) : values;
  });
}

/** Returns how many of the ordered `values` are less than `value`, or with `orEqual` not more. */
function rank(values, value, orEqual = false) {
  let low = 0, high = values.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (values[middle] < value || (orEqual && values[middle] === value)) low = middle + 1;
    else high = middle;
  }
  return low;
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

// ---- Numbers as text

const TIME_UNITS = [["d", 86400], ["h", 3600], ["min", 60], ["s", 1], ["ms", 1e-3], ["µs", 1e-6]];
const RATE_UNITS = [["Gbit/s", 1e9], ["Mbit/s", 1e6], ["kbit/s", 1e3], ["bit/s", 1]];

const figures = (value, digits) => String(Number(value.toPrecision(digits))).replace(/^-/, "−");
const whole = value => Math.round(value).toLocaleString("en-US");
const seconds = time => `${figures(time, 15)} s`;
const decibels = level => (Number.isNaN(level) ? "–" : `${level.toFixed(2).replace("-", "−")} dB`);

function powerOfTen(exponent) {
  const raised = [...String(exponent)].map(sign => "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"["-0123456789".indexOf(sign)]);
  return exponent ? `10${raised.join("")}` : "1";
}

function errorRate(value) {
  if (value === 0 || value >= 1e-3) return figures(value, 3);
  const [digits, exponent] = value.toExponential(2).split("e");
  return `${digits}×${powerOfTen(Number(exponent))}`;
}

/** Returns the name and size of the multiple of `unit` that suits `value`. */
function multiple(value, unit) {
  const units = {"s": TIME_UNITS, "bit/s": RATE_UNITS}[unit];
  if (!units || !value) return [unit, 1];
  return units.find(([, size]) => value >= size * (unit === "s" && size > 1 ? 2 : 1)) ?? units.at(-1);
}

function amount(value, unit) {
  const [name, size] = multiple(Math.abs(value), unit);
  return `${figures(value / size, unit ? 6 : 12)} ${name}`.trim();
}

/** Returns the date, the time and the zone that a log's clock shows `elapsed` of its seconds in. */
function logDate(clock, elapsed, decimals = 6) {
  const offset = clock.offsets.findLast(([from]) => from <= Math.max(elapsed, 0) + 1e-6)?.[1];
  const startSecond = Math.floor(clock.start / 1000), parts = 10 ** decimals;
  const ticks = Math.round((elapsed + (clock.start - 1000 * startSecond) / 1000) * parts);
  const moment = new Date(1000 * (startSecond + Math.floor(ticks / parts) + (offset ?? 0)));
  if (!(moment.getUTCFullYear() <= 9999)) return {date: "", time: "", zone: ""};
  const [date, time] = moment.toISOString().slice(0, 19).split("T");
  const fraction = `.${String(ticks % parts).padStart(decimals, "0")}`.replace(/\.?0*$/, "");
  const hours = new Date(1000 * Math.abs(offset ?? 0)).toISOString().slice(11, 16);
  const zone = offset === undefined ? "" : offset ? `${offset < 0 ? "−" : "+"}${hours}` : "UTC";
  return {date, time: time + fraction, zone};
}

const logText = (...given) => Object.values(logDate(...given)).join(" ").trim() || "–";

function timeRows(label, time, clock) {
  return [[label, seconds(time)], clock && ["In the log", logText(clock, time * clock.speedup, 3)]];
}

// ---- Axes

/** Returns the first of 1, 2, 5, 10, 20, ... (or their tenths) that reaches `least`. */
function roundStep(least) {
  const decade = 10 ** Math.floor(Math.log10(least));
  return decade * [1, 2, 5, 10].find(size => size * decade >= least * (1 - 1e-9));
}

const series = (first, last) => Array.from({length: last - first + 1}, (_, i) => first + i);

/** Labels the ticks from a map. Bokeh would read TeX in labels that it is given in other ways. */
class PlainTicks extends Bokeh.TickFormatter {
  labels = new Map();
  doFormat(ticks) { return ticks.map(tick => this.labels.get(tick) ?? ""); }
}

function setTicks(axis, ticks) {
  axis.formatter.labels = new Map(ticks);
  axis.ticker.ticks = ticks.map(([place]) => place);
}

function timeTicks(start, end, width, clock) {
  const least = (end - start) * (clock ? 150 : 95) / width;
  let [unit, size] = TIME_UNITS.find(([, size]) => least > size / 2) ?? TIME_UNITS.at(-1);
  if (size < 1 && end >= 1) [unit, size] = ["s", 1];
  else if (size < 1e-3 && end >= 1e-3) [unit, size] = ["ms", 1e-3];
  const round = {h: [1, 2, 3, 4, 6, 12, 24], min: [1, 2, 5, 10, 15, 30]}[unit];
  const step = round?.find(count => count * size >= least) ?? roundStep(least / size);
  const places = series(Math.ceil(start / size / step - 1e-9), Math.floor(end / size / step + 1e-9));
  const logStep = step * size * (clock?.speedup ?? 1);
  return places.map(index => {
    const time = clamp(index * step * size, start, end), label = `${figures(index * step, 14)} ${unit}`;
    if (!clock) return [time, label];
    if ((end - time) / (end - start) * width < 40) return [time, ""];  // It would be pushed aside.
    const decimals = clamp(-Math.floor(Math.log10(logStep)), 0, 6);
    const log = logDate(clock, index * logStep, decimals);
    return [time, `${label}\n${log.date} ${logStep >= 60 ? log.time.slice(0, 5) : log.time}`];
  });
}

function linearAxis(low, high, parts, leastStep = 0) {
  const step = Math.max(roundStep((high - low) / parts), leastStep);
  const places = series(Math.floor(low / step + 1e-9), Math.ceil(high / step - 1e-9));
  return {step, ticks: places.map(index => [index * step, figures(index * step, 12)])};
}

/**
 * Returns a vertical axis for values from `low` to `high`: `place` maps a value to its height,
 * `ticks` are heights with labels, and `floor` is the height of a row that lies off the scale.
 */
function valueAxis(kind, unit, low, high, parts, exact) {
  let axis;
  if (kind === "rows") {
    axis = {ticks: [], place: value => value, range: [0, 1]};
  } else if (kind === "rate") {
    if (low > high) return {ticks: [[0, "0"]], place: value => value * 0, range: [-0.1, 1], unit};
    const top = Math.ceil(Math.log10(high)), bottom = Math.min(Math.floor(Math.log10(low)), top - 1);
    const stride = Math.ceil((top - bottom) / (parts + 1)), floor = bottom - (top - bottom) / 4;
    const decades = series(bottom, top).filter(exponent => (top - exponent) % stride === 0);
    const ticks = decades.map(exponent => [exponent, powerOfTen(exponent)]);
    axis = exact === null
      ? {ticks, place: Math.log10, range: [bottom - (top - bottom) / 25, top + (top - bottom) / 25]}
      : {ticks: [[floor, "0"], ...ticks], floor, place: rate => (rate === 0 ? floor : Math.log10(rate))};
  } else if (kind === "amount") {
    const [name, size] = multiple(Math.max(high, 0), unit), isCount = !unit || unit === "blocks";
    axis = linearAxis(0, high > 0 ? high / size : 1, parts, isCount ? 1 : 0);
    [unit, axis.place] = [name, value => value / size];
  } else {
    if (low > high) [low, high] = [0, 1];
    if (high - low <= 1e-12 * Math.max(Math.abs(low), Math.abs(high), 1e-100)) {
      const margin = Math.abs(low) / 100 || 1;
      [low, high] = [low - margin, high + margin];
    }
    axis = {...linearAxis(low, high, parts), place: value => value};
    if (axis.ticks.some(([, label]) => label.length > 6)) {  // Long labels give way to an offset.
      const offset = Math.abs(low) > 10 * (high - low) ? axis.ticks[0][0] : 0;
      const exponent = Math.floor(Math.log10(high - low));
      const place = value => (value - offset) / 10 ** exponent;
      axis = {...linearAxis(place(low), place(high), parts), place};
      const shift = offset && `${offset > 0 ? "+" : ""}${figures(offset, 14)}`;
      unit = [exponent && `×${powerOfTen(exponent)}`, shift, unit].filter(Boolean).join(" ");
    }
    if (kind === "error") {
      const {place, ticks} = axis, floor = ticks[0][0] - (ticks.at(-1)[0] - ticks[0][0]) / 4;
      if (exact !== null) {
        ticks.unshift([floor, "exact"]);
        Object.assign(axis, {floor, place: value => (value <= exact ? floor : place(value))});
      }
    }
  }
  if (!axis.range) {
    const [bottom, top] = [axis.ticks[0][0], axis.ticks.at(-1)[0]], margin = (top - bottom) / 25;
    axis.range = [bottom - margin, top + margin];
  }
  return {...axis, unit};
}

/** Returns an empty plot in the page's style, whose plotted area is `height` pixels high. */
function blankPlot(height, below, options = {}) {
  const plot = Bokeh.Plotting.figure({
    x_range: new Bokeh.Range1d({start: 0, end: 1}), y_range: new Bokeh.Range1d({start: 0, end: 1}),
    height: TOP + height + below, sizing_mode: "stretch_width", tools: [], toolbar_location: null,
    min_border_left: LEFT, min_border_right: RIGHT, min_border_top: TOP, min_border_bottom: below,
    outline_line_color: null, lod_threshold: null, ...options,
  });
  for (const [axis, grid] of [[plot.xaxes[0], plot.xgrids[0]], [plot.yaxes[0], plot.ygrids[0]]]) {
    axis.setv({
      ticker: new Bokeh.FixedTicker({ticks: []}), formatter: new PlainTicks(),
      axis_line_color: null, major_tick_line_color: null, minor_tick_line_color: null,
      major_tick_out: 0, major_label_standoff: 6,
      major_label_text_font: FONT, major_label_text_font_size: "12px", major_label_text_color: SOFT,
    });
    grid.setv({ticker: axis.ticker, grid_line_color: RULE});
  }
  return plot;
}

function setValueAxis(plot, axis) {
  plot.y_range.setv({start: axis.range[0], end: axis.range[1]});
  setTicks(plot.yaxes[0], axis.ticks);
  if (axis.floor === undefined) return;
  const top = (axis.floor + axis.ticks[1][0]) / 2;  // A grey band shows that the scale is broken.
  plot.add_layout(new Bokeh.BoxAnnotation({
    top, level: "image", fill_color: SOFT, fill_alpha: 0.07, line_color: null,
  }));
}

function element(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

const emptySource = (...names) =>
  new Bokeh.ColumnDataSource({data: Object.fromEntries(names.map(name => [name, []]))});

// ---- The values under the pointer

function writeValues(box, {title, rows}) {
  box.replaceChildren();
  element(element(box, "b"), "bdi", {textContent: title});
  const list = element(box, "dl");
  for (const [label, value] of rows.filter(Boolean)) {
    const row = element(list, "div");
    element(row, "dt", {textContent: label});
    element(row, "dd", {textContent: value});
  }
  box.hidden = false;
}

function showHover(event, values) {
  const box = byId("hover");
  if (!values) return void (box.hidden = true);
  writeValues(box, values);
  const {clientWidth, clientHeight} = document.documentElement, {offsetWidth, offsetHeight} = box;
  const fits = event.clientX + 24 + offsetWidth < clientWidth;
  box.style.left = `${Math.max(event.clientX + (fits ? 20 : -20 - offsetWidth), 2)}px`;
  box.style.top = `${clamp(event.clientY + 16, 2, clientHeight - offsetHeight - 4)}px`;
}

/** Moves `mark` to the pixels `left` and `top`, or hides it if there is no `left`. */
function moveMark(mark, left, top) {
  mark.hidden = left === undefined;
  Object.assign(mark.style, {left: `${left}px`}, top === undefined ? {} : {top: `${top}px`});
}

function frameValues(run, index) {
  const at = name => run.frames[name][index], hasUplink = ["frm", "orm"].includes(run.scheme);
  const errors = stream => (at(`${stream}_bits`)
    ? `${errorRate(at(`${stream}_ber`))} (${whole(at(`${stream}_bit_errors`))} of ${whole(at(`${stream}_bits`))} bits)`
    : "no bits sent");
  const weight = at("weight"), csi = at("csi_error_db"), blocks = at("ris_blocks");
  const counts = ["a warm-up, not counted", "itself"][weight]
    ?? `${figures(weight * run.weight_scale, 4)} frames, as it is sampled`;
  return {
    title: `${run.name && `${run.name}: `}Frame ${whole(at("frame"))}${at("user_crc_ok") ? "" : ", lost"}`,
    rows: [
      ...timeRows("Start", at("time_s"), run.clock),
      run.weight_scale !== null && ["Stands for", counts],
      ["Air time", amount(at("air_time_s"), "s")],
      at("pilot_symbols") && ["Pilot symbols", whole(at("pilot_symbols"))],
      ["User BER", errors("user")],
      ["User throughput", amount(at("user_throughput_bps"), "bit/s")],
      hasUplink && ["RIS BER", errors("ris")],
      hasUplink && ["RIS throughput", amount(at("ris_throughput_bps"), "bit/s")],
      hasUplink && ["Uplink", `${blocks} block${blocks === 1 ? "" : "s"}, ${run.codings[at("coding")]}`],
      ["SNR", decibels(at("snr_db"))],
      !Number.isNaN(csi) && ["CSI error", csi <= page.exact_db ? "none" : decibels(csi)],
      run.scheme !== "none" && ["θ in force, believed", `${at("theta_active")}, ${at("theta_believed")}`],
      hasUplink && ["Queue depth", whole(at("queue_depth"))],
    ],
  };
}

// ---- Plots over time

/** Adds the columns that follow from the saved ones. */
function completeFrames(frames) {
  for (const stream of ["user", "ris"])
    frames[`${stream}_ber`] = frames[`${stream}_bit_errors`].map((errors, i) => errors / frames[`${stream}_bits`][i]);
  frames.wrong_belief = frames.theta_active.map((active, i) => active !== frames.theta_believed[i]);
  frames.end_s = frames.time_s.map((start, i) => start + frames.air_time_s[i]);
}

/** Returns a layer's points: times `x` and values `y`, which are NaN where nothing is drawn. */
function pointsOf(source) {
  if (source.kind !== "frames") return source;
  const {frames} = page.runs[source.run], wanted = Object.entries(source.where);
  const isDrawn = i => frames.weight[i] > 0 && wanted.every(([name, value]) => frames[name][i] === value);
  return {
    x: source.column === "queue_depth" ? frames.end_s : frames.time_s,
    y: frames[source.column].map((value, i) => (isDrawn(i) ? value : NaN)),
    bursts: frames.burst,
  };
}

/** Returns the corners of steps that have `y[i]` from `x[i]` to the next, the last until `until`. */
function heldSteps({x, y, until}, breaksAtZero) {
  const corners = {x: [], y: []};
  y.forEach((value, i) => {
    if (breaksAtZero && i && (value === 0) !== (y[i - 1] === 0)) corners.x.push(x[i]), corners.y.push(NaN);
    corners.x.push(x[i], x[i + 1] ?? until);
    corners.y.push(value, value);
  });
  return corners;
}

/**
 * Returns the part of a line that is in view. Each column of pixels keeps its first, lowest,
 * highest and last point, so no peak is lost. The line breaks off in a silence that is wide
 * enough to see. `lone` has the points that no line reaches.
 */
function visibleLine({x, y, bursts}, place, {start, end, width}) {
  const line = {x: [], y: []}, lone = {x: [], y: []}, pixel = (end - start) / width;
  const first = Math.max(rank(x, start) - 1, 0), last = Math.min(rank(x, end, true), x.length - 1);
  let column, group = [], previous = -1, length = 0, from;
  const flush = () => {
    for (const i of new Set(group.sort((a, b) => a - b))) {
      // A point far out of view is moved in along its line, as a canvas cannot reach it exactly.
      const time = clamp(x[i], start, end), other = x[i] < start ? i + 1 : i - 1;
      const slope = time === x[i] ? 0 : (place(y[other]) - place(y[i])) / (x[other] - x[i]);
      line.x.push(Number.isFinite(slope) ? time : x[i]);
      line.y.push(place(y[i]) + (Number.isFinite(slope) ? slope * (time - x[i]) : 0));
    }
    group = [];
  };
  const lift = () => {
    flush();
    if (length && x[previous] - x[from] < 2 * pixel && bursts) lone.x.push(x[from]), lone.y.push(place(y[from]));
    if (length) line.x.push(NaN), line.y.push(NaN);
    length = 0;
  };
  for (let i = first; i <= last; i++) {
    if (Number.isNaN(y[i])) {
      if (!bursts) lift();
      continue;
    }
    const isUnbroken = previous === i - 1 && bursts?.[i] === bursts?.[previous];
    if (length && bursts && !isUnbroken && x[i] - x[previous] > 2 * pixel) lift();
    const here = Math.floor((x[i] - start) / pixel);
    if (here !== column || !group.length) flush(), (group = [i, i, i, i]), (column = here);
    if (y[i] < y[group[1]]) group[1] = i;
    if (y[i] > y[group[2]]) group[2] = i;
    if (!length++) from = i;
    group[3] = previous = i;
  }
  lift();
  return {line, lone};
}

/** Returns the points in view, leaving out each that an earlier one all but covers. */
function visibleDots({x, y}, place, {start, end, width}, cellHeight) {
  const dots = {x: [], y: []}, taken = new Set();
  for (let i = rank(x, start); i < x.length && x[i] <= end; i++) {
    if (Number.isNaN(y[i])) continue;
    const height = place(y[i]), across = Math.floor((x[i] - start) / (end - start) * width / 2);
    const cell = across + 4096 * Math.round(height / cellHeight);
    if (!taken.has(cell)) taken.add(cell), dots.x.push(x[i]), dots.y.push(height);
  }
  return dots;
}

/** Returns the stretches in view, each at least `least` pixels wide, and merged where they meet. */
function visibleStretches({x, ends}, {start, end, width}, least) {
  const bars = {left: [], right: []}, pixel = (end - start) / width;
  for (let i = 0; i < x.length && x[i] <= end; i++) {
    if (ends[i] < start) continue;
    const left = Math.max(x[i], start), right = Math.min(Math.max(ends[i], left + least * pixel), end);
    if (left <= bars.right.at(-1)) bars.right.push(Math.max(bars.right.pop(), right));
    else bars.left.push(left), bars.right.push(right);
  }
  return bars;
}

function wasEmulated({emulated}, from, to) {
  return !emulated || emulated.ends[rank(emulated.x, to, true) - 1] >= from;
}

/** Returns the phase map of the view, with the θ in force in the middle of each column of pixels. */
function visiblePhases(source, {start, end, width}) {
  const {x, levels, failed_at: failedAt, wheel} = source, count = failedAt.length;
  const colours = new Uint8Array(4 * width * count), pixel = (end - start) / width;
  for (let column = 0; column < width; column++) {
    const time = start + (column + 0.5) * pixel, update = rank(x, time, true) - 1;
    if (update < 0 || !wasEmulated(source, time - pixel / 2, time + pixel / 2)) continue;
    for (let row = 0; row < count; row++) {
      const level = 3 * levels[update * count + row], at = 4 * (row * width + column);
      if (time < failedAt[row]) for (let part = 0; part < 3; part++) colours[at + part] = wheel[level + part];
      colours[at + 3] = 255;
    }
  }
  const image = Bokeh.require("core/util/ndarray").ndarray(colours.buffer, {dtype: "uint32", shape: [count, width]});
  return {image: [image], x: [start], dw: [end - start]};
}

/** One chart on the shared time axis. It draws only what is in view, at the screen's resolution. */
class TimePlot {
  constructor(box, timeline) {
    Object.assign(this, {box, timeline, chart: page.charts[box.dataset.group][box.dataset.index]});
    const {chart} = this, clocks = new Map(page.clocks);
    this.clock = clocks.get(chart.clock) ?? page.clocks[0]?.[1];
    this.layers = chart.layers.map(layer => ({...layer, points: pointsOf(layer.source)}));
    this.axis = this.fitAxis();
    box.parentElement.querySelector("h3 small").textContent = this.axis.unit;

    const range = new Bokeh.Range1d({...timeline.view, bounds: [0, page.end], min_interval: timeline.shortest});
    const plot = this.plot = blankPlot(chart.height, this.clock ? 40 : 24, {x_range: range});
    setValueAxis(plot, this.axis);
    range.change.connect(() => timeline.show(range.start, range.end));
    this.tools = {
      zoom: new Bokeh.BoxZoomTool({dimensions: "width"}),
      pan: new Bokeh.PanTool({dimensions: "width"}),
    };
    const wheel = new Bokeh.WheelZoomTool({dimensions: "width", modifiers: {ctrl: true}, maintain_focus: false, speed: 1 / 300});
    plot.add_tools(...Object.values(this.tools), wheel);
    plot.toolbar.active_scroll = wheel;
    // On a touch screen a drag must go on scrolling the page until the reader chooses otherwise.
    plot.toolbar.active_drag = this.tools[timeline.drag] ?? null;
    this.painters = [this.addMarks(), ...this.layers.map(layer => this.addLayer(layer))];
  }

  fitAxis() {
    const {axis: kind, unit, height} = this.chart;
    if (kind === "elements") {
      const {failed_at: {length}, stride} = this.layers[0].source;
      const ticks = [...new Set([0, length - 1])].map(row => [row + 0.5, String(row * stride)]);
      return {ticks, range: [0, length], unit};
    }
    const floor = {rate: 0, error: page.exact_db}[kind] ?? -Infinity;
    let low = Infinity, high = -Infinity, exact = kind === "rate" ? floor : null;
    for (const {points} of this.layers)
      for (const value of points.y ?? []) {
        if (value <= floor) exact = floor;
        else if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
      }
    return valueAxis(kind, unit, low, high, height > 80 ? 4 : 2, exact);
  }

  addMarks() {
    const {marks} = page, [bottom, top] = this.axis.range;
    if (!marks.x.length) return () => {};
    const spans = emptySource("left", "right"), starts = emptySource("x"), isFew = marks.names.length > 0;
    this.plot.quad({left: field("left"), right: field("right"), bottom, top, source: spans, fill_color: "#e3b341", fill_alpha: 0.16, line_color: null});
    this.plot.segment({
      x0: field("x"), x1: field("x"), y0: bottom, y1: top, source: starts,
      line_color: EVENT, line_alpha: isFew ? 0.7 : 0.15, line_dash: isFew ? {value: [3, 4]} : "solid",
    });
    return view => {
      spans.data = visibleStretches(marks, view, 0);
      starts.data = {x: visibleDots({x: marks.x, y: marks.x}, () => 0, view, 1).x};
    };
  }

  /** Adds a layer's glyphs, and returns the function that fills them for a view. */
  addLayer({source, points, style, colour, row: [bottom, top]}) {
    const {plot, axis: {place, range}} = this, [x, y] = [field("x"), field("y")];
    const data = emptySource(...{map: ["image", "x", "dw"], bars: ["left", "right"]}[style] ?? ["x", "y"]);
    if (style === "map") {
      plot.image_rgba({image: field("image"), x, y: 0, dw: field("dw"), dh: range[1], source: data, level: "glyph"});
      return view => (data.data = visiblePhases(source, view));
    }
    if (style === "bars") {
      plot.quad({left: field("left"), right: field("right"), bottom, top, source: data, fill_color: colour, line_color: null});
      return view => (data.data = visibleStretches(source, view, 1));
    }
    if (style === "ticks") {
      plot.segment({x0: x, x1: x, y0: bottom, y1: top, source: data, line_color: colour, line_width: 1.3});
      return view => (data.data = visibleDots(points, () => 0, view, 1));
    }
    if (style === "dots" || style === "spots") {
      const look = style === "dots" ? {size: 4, fill_alpha: 0.33} : {size: source.kind === "frames" ? 5 : 8};
      plot.scatter({x, y, source: data, fill_color: colour, line_color: null, ...look});
      const cellHeight = 2 * (range[1] - range[0]) / this.chart.height;
      return view => (data.data = visibleDots(points, place, view, cellHeight));
    }
    const lone = emptySource("x", "y"), isHeld = ["means", "readings"].includes(source.kind);
    const corners = isHeld ? heldSteps(source, this.chart.axis === "rate") : points;
    plot.line({x, y, source: data, line_color: colour, line_width: WIDTHS[style], line_alpha: style === "broad" ? 0.7 : 1, line_join: "round"});
    plot.scatter({x, y, source: lone, size: 4, fill_color: colour, line_color: null});
    return view => {
      const visible = visibleLine(corners, place, view);
      const isSparse = source.kind === "frames" && rank(points.x, view.end) - rank(points.x, view.start) < view.width / 12;
      data.data = visible.line;
      lone.data = isSparse ? visibleDots(points, place, view, 1e-9) : visible.lone;
    };
  }

  async show() {
    this.draw();
    this.view = await Bokeh.Plotting.show(this.plot, this.box);
    for (const name of ["cursor", "pin", "ring"]) this[name] = element(this.box, "div", {className: name, hidden: true});
    for (const line of [this.cursor, this.pin]) line.style.height = `${this.chart.height}px`;
    this.listen();
    this.draw();
  }

  get width() { return Math.max(this.box.clientWidth - LEFT - RIGHT, 20); }

  draw() {
    const view = {...this.timeline.view, width: this.width}, key = JSON.stringify(view);
    if (key !== this.drawn) {
      this.drawn = key;
      this.plot.x_range.setv(this.timeline.view);
      setTicks(this.plot.xaxes[0], timeTicks(view.start, view.end, view.width, this.clock));
      for (const paint of this.painters) paint(view);
    }
    if (this.pin) moveMark(this.pin, this.across(this.timeline.pinned?.time));
  }

  /** Returns the pixel of a time, if it is in view. */
  across(time) {
    const {start, end} = this.timeline.view;
    return time >= start && time <= end ? LEFT + (time - start) / (end - start) * this.width : undefined;
  }

  listen() {
    const {box, timeline} = this;
    let pressed;
    const hover = event => {
      const found = event && !event.buttons ? this.pick(event) : undefined;
      showHover(event, found?.values);
      moveMark(this.ring, found?.top === undefined ? undefined : this.across(found.time), found?.top);
      for (const plot of timeline.plots) if (plot.cursor) moveMark(plot.cursor, plot.across(found?.time));
    };
    box.addEventListener("pointermove", hover);
    box.addEventListener("pointerleave", () => hover());
    box.addEventListener("pointerdown", event => (pressed = event), true);
    box.addEventListener("pointerup", event => {
      if (Math.hypot(event.clientX - pressed?.clientX, event.clientY - pressed?.clientY) < 4)
        timeline.pin(this.pick(event));
    }, true);
    box.addEventListener("dblclick", () => (timeline.pin(), timeline.show(0, page.end)));
    // A plain turn of the wheel scrolls the page, and Bokeh need not remark on it.
    box.addEventListener("wheel", event => (hover(), event.ctrlKey || event.stopPropagation()), {capture: true, passive: true});
  }

  /** Returns the point nearest to the pointer, among all that the page holds. */
  pick(event) {
    const {x_scale: across, y_scale: down} = this.view.frame, corner = this.box.getBoundingClientRect();
    const left = event.clientX - corner.left, top = event.clientY - corner.top;
    if (left < LEFT - 4 || left > LEFT + this.width + 4 || top > TOP + this.chart.height + 4) return;
    const {start, end} = this.timeline.view, time = clamp(across.invert(left), start, end);
    if (this.chart.axis === "elements") return this.pickPhase(time, Math.floor(down.invert(top)));
    const reach = REACH * (end - start) / this.width, means = [];
    let best;
    for (const layer of this.layers) {
      const {source, style, row} = layer;
      if (source.kind === "means") {
        const mean = source.y[rank(source.x, time, true) - 1];
        if (Number.isFinite(mean)) means.push([layer.label, this.text(mean)]);
        continue;
      }
      const {x, y} = style === "bars" ? {x: page.runs[0].frames.time_s, y: page.runs[0].frames.weight} : layer.points;
      let first = rank(x, time - reach), last = rank(x, time + reach) - 1;
      if (first > last) [first, last] = [Math.max(last, 0), Math.min(first, x.length - 1)];
      for (let index = first; index <= last; index++) {
        if (Number.isNaN(y[index]) || x[index] < start || x[index] > end) continue;
        const height = down.compute(this.chart.axis === "rows" ? (row[0] + row[1]) / 2 : this.axis.place(y[index]));
        const distance = Math.hypot((x[index] - time) / reach * REACH, height - top);
        if (!(distance >= best?.distance)) best = {distance, layer, index, time: x[index], top: height};
      }
    }
    if (!best) return this.pickHeld(time, means);
    const {layer: {source, style}, index} = best;
    if (source.kind !== "frames" && style !== "bars") return {...best, values: this.pointValues(best.layer, index)};
    const values = frameValues(page.runs[source.run ?? 0], index);
    values.rows.push(...means);
    return {time: best.time, top: style === "bars" ? undefined : best.top, values};
  }

  /** With no point in view, returns the means and the readings that are held at a time. */
  pickHeld(time, means) {
    const held = this.layers.filter(({source, style}) => source.kind === "readings" && style !== "spots" && !source.thinned && source.x[0] <= time && time <= source.until)
      .map(({source, label}) => [label, this.text(source.y[rank(source.x, time, true) - 1])]);
    const rows = [...means, ...held], rounded = Number(time.toPrecision(7));
    if (rows.length) return {time, values: {title: this.chart.title, rows: [...timeRows("At", rounded, this.clock), ...rows]}};
  }

  pickPhase(time, row) {
    const {source} = this.layers[0], count = source.failed_at.length, update = rank(source.x, time, true) - 1;
    const half = (this.timeline.view.end - this.timeline.view.start) / this.width / 2;
    if (update < 0 || row < 0 || row >= count || !wasEmulated(source, time - half, time + half)) return;
    const degrees = 360 * source.levels[update * count + row] / (source.wheel.length / 3);
    const rows = [
      ["Phase", time < source.failed_at[row] ? `${degrees}° ± 0.75°` : "it has failed"],
      ["θ", whole(source.sequence[update])],
      ...timeRows("In force from", source.x[update], this.clock),
    ];
    return {time, values: {title: `Element ${whole(row * source.stride)}`, rows}};
  }

  pointValues({source, style, label}, index) {
    const time = source.x[index], value = source.y[index];
    if (style === "ticks") return {title: `θ ${whole(value)}`, rows: timeRows("In force from", time, this.clock)};
    const rows = [[label, this.text(value)]];
    if (source.kind === "points") return {title: this.chart.title, rows: [...rows, ...timeRows("At", time, this.clock)]};
    rows.push(
      ["Sampled", seconds((source.sampled ?? source.x)[index])],
      source.log_s && ["In the log", logText(source.clock, source.log_s[index])],
      source.sampled && ["Delivered", seconds(time)],
    );
    return {title: this.chart.title, rows};
  }

  text(value) { return this.chart.axis === "rate" ? errorRate(value) : amount(value, this.chart.unit); }
}

/** The stretch of time that all plots show, and the controls that move it. */
class Timeline {
  view = {start: 0, end: page.end};
  shortest = Math.min(Math.max(1e-6, page.end * 1e-11), page.end);
  drag = matchMedia("(pointer: coarse)").matches ? null : "zoom";
  plots = [];

  async start() {
    for (const run of page.runs) completeFrames(run.frames);
    if (!byId("controls")) return;
    this.listen();
    this.draw();
    const add = box => {
      this.plots.push(new TimePlot(box, this));
      return this.plots.at(-1).show();
    };
    // Folded plots can be hundreds, so each is made when it first comes into sight.
    const watcher = new IntersectionObserver(entries => {
      for (const {target} of entries.filter(entry => entry.isIntersecting)) watcher.unobserve(target), add(target);
    });
    const boxes = [...document.querySelectorAll("[data-group]")];
    for (const box of boxes.filter(box => box.closest("details"))) watcher.observe(box);
    await Promise.all(boxes.filter(box => !box.closest("details")).map(add));
    new ResizeObserver(() => this.draw()).observe(document.querySelector("main"));
  }

  listen() {
    for (const choice of document.getElementsByName("drag")) {
      choice.checked = choice.value === this.drag;
      choice.onchange = () => {
        this.drag = choice.value;
        for (const {plot, tools} of this.plots) plot.toolbar.active_drag = tools[this.drag];
      };
    }
    byId("zoom-in").onclick = () => this.zoom(1 / 4);
    byId("zoom-out").onclick = () => this.zoom(4);
    byId("whole").onclick = () => this.show(0, page.end);
    byId("previous-lost").onclick = () => this.goToLost(-1);
    byId("next-lost").onclick = () => this.goToLost(1);
    byId("go-to").onkeydown = event => event.key === "Enter" && this.goToNumber(event.target.value);
  }

  show(start, end) {
    if (start === this.view.start && end === this.view.end) return;
    const length = clamp(end - start, this.shortest, page.end), first = clamp(start, 0, page.end - length);
    this.view = first === start && length === end - start ? {start, end} : {start: first, end: first + length};
    this.request ??= requestAnimationFrame(() => ((this.request = null), this.draw()));
  }

  draw() {
    const {start, end} = this.view, digits = clamp(3 + Math.ceil(Math.log10(end / (end - start))), 3, 15);
    byId("shown").textContent = `${figures(start, digits + 2)} s to ${figures(end, digits + 2)} s`;
    for (const plot of this.plots) if (plot.box.checkVisibility?.() ?? true) plot.draw();
    for (const row of document.querySelectorAll(".flags")) this.drawFlags(row);
  }

  /** The rows that the whole run needs are kept when zooming, so that the plots do not jump. */
  drawFlags(box) {
    const width = box.clientWidth, room = matchMedia("(max-width: 1000px)").matches ? 26 : 135;
    const layOut = ({start, end}, rows) => {
      const free = Array(rows).fill(-Infinity);
      return page.marks.names.flatMap((name, index) => {
        const place = (page.marks.x[index] - start) / (end - start) * width, isFlipped = place > width - room;
        const left = place - room * isFlipped, row = free.findIndex(edge => edge <= left);
        if (place < 0 || place > width || row < 0) return [];
        free[row] = left + room;
        return [{name, index, place, row, isFlipped}];
      });
    };
    const rows = 1 + Math.max(0, ...layOut({start: 0, end: page.end}, 3).map(flag => flag.row));
    box.replaceChildren();
    box.style.setProperty("--rows", rows);
    for (const {name, index, place, row, isFlipped} of layOut(this.view, rows)) {
      const flag = element(box, "span", {title: name, className: isFlipped ? "flipped" : ""});
      flag.style.cssText = `left:${place}px;--row:${row}`;
      element(flag, "b", {textContent: index + 1});
      element(flag, "i", {textContent: name});
    }
  }

  zoom(factor) {
    const {start, end} = this.view, pinned = this.pinned?.time, half = factor * (end - start) / 2;
    const middle = pinned >= start && pinned <= end ? pinned : (start + end) / 2;
    this.show(middle - half, middle + half);
  }

  /** Keeps a point's values on show, where they can be copied. With no point it clears them. */
  pin(found) {
    const box = byId("pinned");
    this.pinned = found;
    box.hidden = true;
    if (found) {
      writeValues(box, found.values);
      box.prepend(element(box, "button", {textContent: "×", title: "Close", onclick: () => this.pin()}));
    }
    this.draw();
  }

  get run() { return page.runs[byId("which")?.selectedIndex ?? 0]; }

  say(title) { this.pin({time: this.pinned?.time, values: {title, rows: []}}); }

  goTo(index, remark = "") {
    const {time_s: times, air_time_s: lengths} = this.run.frames, time = times[index];
    const near = Math.min(time - (times[index - 15] ?? -Infinity), (times[index + 15] ?? Infinity) - time);
    const half = Math.max(Math.min(near, page.end), 2 * lengths[index]), values = frameValues(this.run, index);
    this.show(time - half, time + half);
    this.pin({time, values: {...values, title: remark + values.title}});
  }

  goToNumber(text) {
    const {frames: {frame: numbers}, count} = this.run, digits = text.replace(/[,\s]/g, ""), number = Number(digits);
    if (!/^\d+$/.test(digits) || number >= count)
      return this.say(count ? `Give a frame's number from 0 to ${whole(count - 1)}.` : "There are no frames.");
    const after = Math.min(rank(numbers, number), numbers.length - 1);
    const index = after && number - numbers[after - 1] < numbers[after] - number ? after - 1 : after;
    this.goTo(index, numbers[index] === number ? "" : `Number ${whole(number)} is only in frames.csv. The nearest here is `);
  }

  goToLost(direction) {
    const {time_s: times, user_crc_ok: passed, weight} = this.run.frames, pinned = this.pinned?.time;
    const from = pinned ?? (direction > 0 ? this.view.start : this.view.end);
    let index = direction > 0 ? rank(times, from, pinned !== undefined) : rank(times, from) - 1;
    while (index in times && (passed[index] || !weight[index])) index += direction;
    if (index in times) return this.goTo(index);
    const among = !this.run.has_all_lost ? "kept " : this.run.weight_scale === null ? "" : "emulated ";
    this.say(`No ${among}frame ${direction > 0 ? "after" : "before"} ${seconds(from)} was lost.`);
  }
}

// ---- The site

async function drawSite(box, {bs, ris, walked, ahead}) {
  const height = 320, plot = blankPlot(height, 24);
  const places = [bs, ...walked, ...ahead, ...(ris ? [ris.centre] : [])];
  const [xs, ys] = [0, 1].map(axis => places.map(place => place[axis]));
  const path = (points, look) => plot.line({x: points.map(p => p[0]), y: points.map(p => p[1]), ...look});
  const dot = ([x, y], colour, look) => plot.scatter({x: [x], y: [y], fill_color: colour, line_color: colour, size: 9, ...look});
  if (ris) path([bs, ris.centre, walked[0]], {line_color: "#c5ccd6", line_dash: {value: [2, 3]}});
  path(ahead, {line_color: USER, line_width: 1.5, line_dash: {value: [5, 4]}, line_alpha: 0.7});
  path(walked, {line_color: USER, line_width: 3});
  dot(walked[0], USER, {size: 8});
  dot(bs, INK);
  const surface = emptySource("x", "y"), normal = emptySource("x", "y");
  plot.line({x: field("x"), y: field("y"), source: surface, line_color: RIS, line_width: 5});
  plot.line({x: field("x"), y: field("y"), source: normal, line_color: RIS, line_width: 1.5});

  function fit() {  // A metre is as long across as it is up.
    const width = Math.max(box.clientWidth - LEFT - RIGHT, 120), margin = 100;
    const span = values => Math.max(...values) - Math.min(...values);
    const pixel = Math.max(span(xs) / (width - margin), span(ys) / (height - margin), 0.002);
    for (const [values, range, axis, length] of [[xs, plot.x_range, plot.xaxes[0], width], [ys, plot.y_range, plot.yaxes[0], height]]) {
      const start = Math.min(...values) + (span(values) - length * pixel) / 2, end = start + length * pixel;
      const step = roundStep(55 * pixel), ticks = series(Math.ceil(start / step), Math.floor(end / step));
      range.setv({start, end});
      setTicks(axis, ticks.map(index => [index * step, `${figures(index * step, 12)} m`]));
    }
    if (!ris) return;
    const half = Math.max(ris.size[0] / 2 / pixel, 14), flat = Math.hypot(ris.facing[0], ris.facing[1]);
    const outline = corners => Object.fromEntries(["x", "y"].map((name, axis) => [name, corners.map(
      ([side, out]) => ris.centre[axis] + pixel * (side * ris.across[axis] + out * ris.facing[axis] / Math.max(flat, 1e-9)))]));
    surface.data = outline([[-half, 0], [half, 0]]);
    // A surface that faces straight up or down has no direction on the plan.
    normal.data = outline(flat > 0.02 ? [[0, 0], [0, 40], [-4, 32], [0, 40], [4, 32]] : []);
  }
  fit();
  await Bokeh.Plotting.show(plot, box);
  new ResizeObserver(fit).observe(box);
}

// ---- A sweep

/** Returns the horizontal axis of a sweep's plots, in the form of `valueAxis`. */
function sweptAxis({places, categories, is_log: isLog}, width) {
  const room = Math.max(Math.floor(width / 55), 2);
  const thinned = (items, most) => items.filter((_, i) => i % Math.ceil(items.length / most) === 0);
  if (categories) {
    const ticks = thinned([...categories.entries()], room), most = Math.floor(width / ticks.length / 8);
    const shortened = text => ([...text].length > most ? `${[...text].slice(0, most - 1).join("")}…` : text);
    return {place: x => x, range: [-0.5, categories.length - 0.5], ticks: ticks.map(([x, text]) => [x, shortened(text)])};
  }
  const values = [...new Set(places.filter(Number.isFinite))].sort((a, b) => a - b), place = isLog ? Math.log10 : x => x;
  const [low, high] = [place(values[0]), place(values.at(-1))], margin = (high - low) / 20 || Math.abs(low) / 10 || 1;
  const ticks = isLog || low === high
    ? thinned(values, room).map(value => [place(value), figures(value, 6)])
    : linearAxis(low, high, room - 1, values.every(Number.isInteger) ? 1 : 0).ticks;
  return {place, range: [low - margin, high + margin], ticks};
}

function metricAxis({value, low, high, bound, unit, is_error_rate: isErrorRate}) {
  const extent = (...arrays) => arrays.flatMap(values => [...values]).filter(each => Number.isFinite(each) && (each > 0 || !isErrorRate))
    .reduce(([least, most], each) => [Math.min(least, each), Math.max(most, each)], [Infinity, -Infinity]);
  const [least, most] = extent(value, low, high);
  if (!isErrorRate) return valueAxis(least >= 0 && (["s", "bit/s"].includes(unit) || most === 0) ? "amount" : "level", unit, least, most, 5, null);
  // With few replications an interval can reach down so far that it would flatten the curves.
  const [lowest, highest] = extent(value, bound.filter((_, row) => value[row] === 0));
  return valueAxis("rate", "", Math.max(Math.min(least, lowest), lowest / 100), Math.max(most, highest), 7, null);
}

async function drawSweep(box, sweep) {
  const metric = sweep.metrics[box.dataset.metric], curves = sweep.panels[box.dataset.panel];
  const plot = blankPlot(230, 24), up = metricAxis(metric), across = sweptAxis(sweep, box.clientWidth - LEFT - RIGHT);
  const {value, low, high, bound, unreliable} = metric, isClean = row => metric.is_error_rate && value[row] === 0;
  const height = level => clamp(up.place(level), ...up.range), points = [];
  box.closest("section").querySelector("h2 small").textContent = up.unit ?? "";
  setValueAxis(plot, up);
  plot.x_range.setv({start: across.range[0], end: across.range[1]});
  curves.forEach(({rows, label, colour, marker}, number) => {
    const shift = sweep.categories ? 0.07 * (number - (curves.length - 1) / 2) : 0;
    const all = rows.map(row => ({row, label, x: across.place(sweep.places[row]) + shift, y: height(isClean(row) ? bound[row] : value[row])}));
    const known = all.filter(({y}) => !Number.isNaN(y)), at = some => ({x: some.map(p => p.x), y: some.map(p => p.y)});
    const [clean, plain] = [true, false].map(wanted => known.filter(({row}) => isClean(row) === wanted));
    const isDotted = ({row}) => unreliable[row] || isClean(row);
    for (const [some, dash] of [[known.filter(isDotted), "dotted"], [known.filter(p => !isDotted(p)), "solid"]])
      plot.segment({
        x0: at(some).x, x1: at(some).x, y0: some.map(({row, y}) => (isClean(row) ? y : height(low[row]))),
        y1: some.map(({row}) => height(high[row])), line_color: colour, line_alpha: 0.8, line_dash: dash,
      });
    if (!sweep.categories) plot.line({x: at(all).x, y: all.map(({row, y}) => (isClean(row) ? NaN : y)), line_color: colour, line_width: 1.5});
    plot.scatter({...at(plain), marker, size: 6, fill_color: colour, line_color: colour});
    plot.scatter({...at(plain.filter(isDotted)), marker: "x", size: 15, line_color: colour});
    // Each curve's triangles are larger than the last's, since they often lie in the same place.
    plot.scatter({...at(clean), marker: "inverted_triangle", size: 7 + 4 * number ** 0.8, fill_color: null, line_color: colour});
    points.push(...known);
  });
  const label = () => setTicks(plot.xaxes[0], sweptAxis(sweep, Math.max(box.clientWidth - LEFT - RIGHT, 110)).ticks);
  label();
  const {frame} = await Bokeh.Plotting.show(plot, box), ring = element(box, "div", {className: "ring", hidden: true});
  new ResizeObserver(label).observe(box);

  const text = level => (Number.isNaN(level) ? "–" : metric.is_error_rate ? errorRate(level) : amount(Number(level.toPrecision(4)), metric.unit));
  box.onpointerleave = event => (showHover(event), moveMark(ring));
  box.onpointermove = event => {
    const corner = box.getBoundingClientRect(), pixels = ({x, y}) => [frame.x_scale.compute(x), frame.y_scale.compute(y)];
    const distance = point => Math.hypot(...pixels(point).map((pixel, axis) => pixel + [corner.left - event.clientX, corner.top - event.clientY][axis]));
    const nearest = points.reduce((best, point) => (distance(point) < distance(best) ? point : best), points[0]);
    if (!nearest) return;
    const {row} = nearest, place = sweep.places[row];
    moveMark(ring, ...pixels(nearest));
    showHover(event, {
      title: [`${sweep.key} = ${sweep.categories?.[place] ?? figures(place, 12)} ${sweep.unit}`.trim(), nearest.label].filter(Boolean).join(", "),
      rows: [
        [metric.label, text(value[row]) + (unreliable[row] ? ", unreliable" : "")],
        ["95% interval", `${text(low[row])} to ${text(high[row])}`],
        isClean(row) && ["If errors are independent", `below ${text(bound[row])}`],
      ],
    });
  };
}

Bokeh.logger.set_level("warn");
const page = await unpack();
if (page.runs) await new Timeline().start();
if (page.site) await drawSite(byId("plan"), page.site);
await Promise.all([...document.querySelectorAll("[data-metric]")].map(box => drawSweep(box, page.sweep)));
document.body.dataset.drawn = "";
})();
