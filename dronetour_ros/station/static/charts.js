// Charge against its floor; beside it the timeline, or in flight the power; and the heights.

import { echarts } from "./lib/echarts/index.js";
import { state } from "./api.js";
import { $, changed, clock, colour, fill, h } from "./dom.js";

const [CHARGING, WAITING, FLOOR, MUTED] = ["#16a34a", "#f59e0b", "#dc2626", "#64748b"];
const STEPS_S = [10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 43200, 86400];
const GROUND = "#78716c";
const ROWS_SHOWN = 8;

const [charge, second, heights] = ["#charge", "#second", "#heights"].map((id) => {
  const chart = echarts.init($(id));
  new ResizeObserver(() => chart.resize()).observe($(id));
  return chart;
});

function caption(id, title, ...keys) {
  const key = ([text, color, style = "line"]) => {
    const swatch = h(`i.${style}`);
    swatch.style.color = color;
    return h("span.key", swatch, text);
  };
  if (changed(id, title, keys)) fill($(id), h("b", title), keys.map(key));
}

function frame(end_s, yAxis, series, more = {}) {
  const interval = STEPS_S.find((step) => end_s / step <= 6);
  const labels = { color: MUTED, fontSize: 11 };
  return {
    animation: false,
    grid: { left: yAxis.type === "category" ? 78 : 54, right: 24, top: 10, bottom: 24 },
    xAxis: {
      min: 0,
      max: end_s,
      interval,
      axisLabel: { ...labels, formatter: clock, showMaxLabel: false, hideOverlap: true },
      axisLine: { show: false },
      axisTick: { show: false },
      splitLine: { lineStyle: { color: "#eef2f6" } },
    },
    yAxis: {
      axisLine: { show: false },
      axisTick: { show: false },
      splitLine: { lineStyle: { color: "#eef2f6" } },
      ...yAxis,
      axisLabel: { ...labels, ...yAxis.axisLabel },
    },
    // An element, since ECharts would read a string as HTML.
    tooltip: { confine: true, formatter: ({ data }) => h("span", data.says) },
    series,
    ...more,
  };
}

const curve = (data, color, lineStyle = {}) => ({
  type: "line",
  data,
  color,
  showSymbol: false,
  silent: true,
  lineStyle: { width: 2, ...lineStyle },
});

function plannedCharge({ drone, stops }, flying) {
  const data = stops.flatMap((stop) =>
    [
      [stop.arrive_s, stop.soc_arrive],
      [stop.arrive_s + stop.wait_s, stop.soc_arrive],
      [stop.depart_s, stop.soc_depart],
    ].map(([time_s, soc]) => ({
      value: [time_s, 100 * soc],
      says: `${drone} at ${stop.name}: ${(100 * soc).toFixed(1)}% at ${clock(time_s)}`,
    })),
  );
  if (flying) return curve(data, colour(drone), { type: "dashed", width: 1.5, opacity: 0.6 });
  return { ...curve(data, colour(drone)), silent: false, showSymbol: stops.length < 40, symbolSize: 5 };
}

/** A gap where the value is unknown. */
const measured = (track, column, scale = 1) =>
  track.map((sample) => [sample[0], sample[column] == null ? null : scale * sample[column]]);

function chargeChart(plan, tracks, end_s) {
  const floor = 100 * plan.mission.min_soc;
  const series = [
    { ...curve([[0, floor], [end_s, floor]], FLOOR, { width: 1 }), areaStyle: { opacity: 0.07 } },
    ...(tracks && plan.revision ? [] : plan.routes).map((route) => plannedCharge(route, Boolean(tracks))),
    ...(tracks ?? []).map(([name, track]) => curve(measured(track, 3, 100), colour(name))),
  ];
  const axis = { min: 0, max: 100, interval: 25, axisLabel: { formatter: "{value}%" } };
  return frame(end_s, axis, series);
}

function powerChart(tracks, end_s) {
  const series = tracks.flatMap(([name, track]) => [
    curve(measured(track, 4), colour(name), { width: 1.5 }),
    curve(measured(track, 5), "#0f172a", { type: "dashed", width: 1 }),
  ]);
  return frame(end_s, { splitNumber: 3, axisLabel: { formatter: "{value} W" } }, series);
}

function timeline(plan) {
  const rows = plan.routes.map((route) => route.drone);
  const pads = new Map();
  const data = [];
  const bar = (row, from_s, to_s, color, what) => {
    const says = `${what}, ${clock(from_s)} to ${clock(to_s)}`;
    if (to_s > from_s) data.push({ value: [row, from_s, to_s], itemStyle: { color }, says });
  };
  plan.routes.forEach(({ drone, stops }, row) => {
    let left_s = stops[0].depart_s;
    for (const stop of stops.filter(({ kind }) => kind === "base" || kind === "station")) {
      const begin_s = stop.arrive_s + stop.wait_s;
      bar(row, left_s, stop.arrive_s, colour(drone), `${drone} flies to ${stop.name}`);
      bar(row, stop.arrive_s, begin_s, WAITING, `${drone} waits at ${stop.name}`);
      left_s = stop.depart_s;
      if (!stop.charge_wh) continue;
      if (!pads.has(stop.name)) pads.set(stop.name, rows.push(stop.name) - 1);
      const what = `${drone} takes ${stop.charge_wh.toFixed(1)} Wh at ${stop.name}`;
      for (const each of [row, pads.get(stop.name)]) bar(each, begin_s, left_s, CHARGING, what);
    }
  });
  const renderItem = (_, api) => {
    const [[x, y], [end]] = [1, 2].map((column) => api.coord([api.value(column), api.value(0)]));
    const height = Math.min(0.62 * api.size([0, 1])[1], 22);
    const shape = { x, y: y - height / 2, width: Math.max(end - x - 0.5, 1), height, r: 2 };
    return { type: "rect", shape, style: { fill: api.visual("color") } };
  };
  const axisLabel = { width: 68, overflow: "truncate", interval: 0 };
  const series = [{ type: "custom", renderItem, data, clip: true, encode: { x: [1, 2], y: 0 } }];
  const scroll = { yAxisIndex: 0, endValue: ROWS_SHOWN - 1, width: 10, right: 4, showDetail: false };
  const more = rows.length > ROWS_SHOWN ? { dataZoom: [scroll] } : {};
  const axis = { type: "category", data: rows, inverse: true, axisLabel };
  const chart = frame(plan.total_time_s, axis, series, more);
  if (!plan.winds) return chart;
  const speeds = { position: "right", splitNumber: 2, splitLine: { show: false }, axisLabel: { color: MUTED, fontSize: 11 } };
  const wind = { ...curve(plan.winds, "#0f172a", { width: 1 }), yAxisIndex: 1 };
  return { ...chart, yAxis: [chart.yAxis, speeds], series: [...series, wind] };
}

function profile(plan) {
  const routes = Object.entries(plan.heights);
  const series = routes.flatMap(([drone, { flown_m, ground_m }]) => [
    { ...curve(ground_m, GROUND, { width: 1 }), areaStyle: { opacity: 0.25, origin: "start" } },
    curve(flown_m, colour(drone), { width: 1.5 }),
  ]);
  const end_m = Math.max(...routes.map(([, { flown_m }]) => flown_m.at(-1)[0]), 1);
  const chart = frame(end_m, { scale: true, splitNumber: 3, axisLabel: { formatter: "{value} m" } }, series);
  const axisLabel = { ...chart.xAxis.axisLabel, formatter: (along_m) => `${along_m / 1000} km` };
  return { ...chart, xAxis: { ...chart.xAxis, interval: undefined, splitNumber: 3, axisLabel } };
}

/** Above the ground, between the heights that the mission allows. */
function heightChart({ mission }, tracks, end_s) {
  const limits = [mission.altitude_m, mission.ceiling_m].filter(Boolean);
  const series = [
    ...limits.map((height_m) => curve([[0, height_m], [end_s, height_m]], GROUND, { type: "dashed", width: 1 })),
    ...tracks.map(([name, track]) => curve(measured(track, 6), colour(name), { width: 1.5 })),
  ];
  return frame(end_s, { min: 0, splitNumber: 3, axisLabel: { formatter: "{value} m" } }, series);
}

/** The moment that a replay shows. It is an element, so that playing redraws no chart. */
function drawCursors() {
  const at_s = state.view === "replay" ? state.flight?.at_s : null;
  for (const chart of [charge, second, heights]) {
    const cursor = chart.getDom().nextElementSibling;
    const left_px = at_s != null && state.plan && chart.getWidth() ? chart.convertToPixel({ xAxisIndex: 0 }, at_s) : null;
    cursor.hidden = left_px == null;
    cursor.style.left = `${left_px}px`;
  }
}

export function drawCharts() {
  const { plan, flight, view } = state;
  const tracks = view === "plan" ? null : Object.entries(flight?.tracks ?? {});
  const latest = tracks?.map(([, track]) => track.at(-1));
  if (changed("charts", plan?.id, latest)) redraw(plan, tracks, latest);
  drawCursors();
}

function redraw(plan, tracks, latest) {
  const floor = [plan ? `floor ${Number((100 * plan.mission.min_soc).toFixed(1))}%` : "floor", FLOOR];
  const own = colour("drone1");
  if (tracks) {
    caption("#charge-title", "Charge", ["measured", own], ["planned", own, "dashed"], floor);
    caption("#second-title", "Power", ["measured", own], ["predicted", "#0f172a", "dashed"]);
    caption("#heights-title", "Over the ground", ["flown", own], ["limits", GROUND, "dashed"]);
  } else {
    const keys = [["flying", own], ["charging", CHARGING], ["waiting", WAITING]];
    caption("#charge-title", "Charge", ["planned", own], floor);
    caption("#second-title", "Timeline", ...keys.map((key) => [...key, "block"]), ...(plan?.winds ? [["wind, m/s", "#0f172a"]] : []));
    caption("#heights-title", "Height", ["route", own], ["ground", GROUND]);
  }
  $("#profile").hidden = !plan?.heights;
  $("#charts").classList.toggle("empty", !plan);
  if (!plan) return [charge, second, heights].forEach((chart) => chart.clear());
  const end_s = Math.max(plan.total_time_s, ...(latest ?? []).map(([time_s]) => time_s), 1);
  charge.setOption(chargeChart(plan, tracks, end_s), true);
  second.setOption(tracks ? powerChart(tracks, end_s) : timeline(plan), true);
  if (plan.heights) heights.setOption(tracks ? heightChart(plan, tracks, end_s) : profile(plan), true);
}
