// The map and what lies under the mission: a grid in metres, or tiles, and the terrain.

import { leaflet as L } from "../lib/leaflet/index.js";
import { state } from "../api.js";
import { $, changed, h, toast } from "../dom.js";
import { vectorLayer } from "./vector.js";

const METRES_PER_DEGREE = 111195;
const TILES = {
  street: [
    "https://tile.openstreetmap.org/{z}/{x}/{y}.png",
    '© <a href="https://www.openstreetmap.org/copyright" target="_blank">OpenStreetMap</a> contributors',
  ],
  satellite: [
    "https://server.arcgisonline.com/ArcGIS/rest/services/World_Imagery/MapServer/tile/{z}/{y}/{x}",
    "Imagery: Esri, Maxar, Earthstar Geographics and the GIS User Community",
  ],
};

export { L };
export const map = L.map("map", {
  center: [47.3977, 8.5456],
  zoom: 15,
  minZoom: 2,
  maxZoom: 21,
  zoomSnap: 0.25,
  zoomControl: false,
  doubleClickZoom: false,
  zoomAnimation: false,
  worldCopyJump: true,
});
map.attributionControl.setPrefix("Leaflet");
L.control.zoom({ position: "bottomright" }).addTo(map);
L.control.scale({ imperial: false, maxWidth: 140 }).addTo(map);
new ResizeObserver(() => map.invalidateSize()).observe($("#map"));

const readout = h("div.readout");
Object.assign(L.control({ position: "bottomleft" }), { onAdd: () => readout }).addTo(map);
const grid = L.polyline([], { color: "#c9d3df", weight: 1, interactive: false }).addTo(map);
let tiles = null;
let shade = null;
let spacing = "";

function drawGrid() {
  const bounds = map.getBounds();
  const [south, north] = [bounds.getSouth(), bounds.getNorth()];
  const [west, east] = [bounds.getWest(), bounds.getEast()];
  const least_m = ((north - south) * METRES_PER_DEGREE * 60) / Math.max(map.getSize().y, 60) || 1;
  const decade = 10 ** Math.floor(Math.log10(least_m));
  const step_m = decade * [1, 2, 5, 10].find((factor) => decade * factor >= least_m);
  const tall = step_m / METRES_PER_DEGREE;
  // At a rounded latitude, so that the lines stay put as the map is panned.
  const wide = tall / Math.cos((Math.round(map.getCenter().lat * 10) * Math.PI) / 1800);
  const lines = [];
  if (!tiles && map.getZoom() >= 7) {
    for (let lat = Math.floor(south / tall) * tall; lat < north; lat += tall)
      lines.push([[lat, west], [lat, east]]);
    for (let lon = Math.floor(west / wide) * wide; lon < east; lon += wide)
      lines.push([[south, lon], [north, lon]]);
  }
  grid.setLatLngs(lines);
  spacing = lines.length ? `Grid ${step_m < 1000 ? `${step_m} m` : `${step_m / 1000} km`} · ` : "";
  showPosition(map.getCenter());
}

function showPosition(position) {
  const { lat, lng } = position.wrap();
  readout.textContent = `${spacing}${lat.toFixed(5)}, ${lng.toFixed(5)}`;
}

const boundsOf = ({ bounds: [west, south, east, north] }) => L.latLngBounds([south, west], [north, east]);

function localLayer(basemap) {
  const [lowest, highest] = basemap.zooms;
  // Leaflet reads a credit as HTML. Far above the file's first zoom, it would ask for too many tiles.
  const options = { attribution: h("span", basemap.credit).innerHTML, bounds: boundsOf(basemap), minNativeZoom: lowest, minZoom: lowest - 3, maxZoom: 21 };
  if (basemap.is_vector) return vectorLayer(basemap, options);
  return L.tileLayer(`api/tiles/{z}/{x}/{y}?${basemap.id}`, { ...options, maxNativeZoom: highest });
}

function useTiles(name) {
  tiles?.remove();
  tiles = name === "local" && state.basemap ? localLayer(state.basemap).addTo(map) : null;
  if (TILES[name]) {
    const [url, attribution] = TILES[name];
    const layer = L.tileLayer(url, { attribution, maxNativeZoom: 19, maxZoom: 21 });
    let arrived = false;
    layer.on("tileload", () => (arrived = true));
    layer.on("load", () => {
      if (arrived || tiles !== layer) return;
      toast("The tiles cannot be reached, so the map shows the grid.", true);
      setTimeout(() => useTiles("grid"));
    });
    tiles = layer.addTo(map);
  }
  $("#tiles").value = tiles ? name : "grid";
  localStorage.setItem("tiles", $("#tiles").value);
  shade?.setOpacity(shadeOpacity());
  drawGrid();
}

const shadeOpacity = () => (tiles ? 0.4 : 0.8);

/** A local map is shown as soon as there is one. `placed` is whether a mission holds the view. */
export function drawGround(placed) {
  const { basemap } = state;
  if (changed("basemap", basemap?.id)) {
    Object.assign($("#tiles [value=local]"), { hidden: !basemap, textContent: basemap?.name ?? "" });
    if (basemap || $("#tiles").value === "local") useTiles("local");
    if (basemap && !boundsOf(basemap).contains(map.getCenter())) {
      if (placed) toast(`${basemap.name} shows another area than the mission's.`, true);
      else map.setView(boundsOf(basemap).getCenter(), Math.max(map.getBoundsZoom(boundsOf(basemap)), basemap.zooms[0]));
    }
  }
  if (changed("shade", state.shade?.id)) {
    shade?.remove();
    grid.setStyle({ opacity: state.shade ? 0.3 : 1 });
    const options = { opacity: shadeOpacity(), pane: "tilePane", zIndex: 9 };
    shade = state.shade && L.imageOverlay(state.shade.url, state.shade.bounds, options).addTo(map);
  }
}

function goTo(text) {
  const match = text.match(/^\s*(-?\d+(?:\.\d+)?)\s*[,;\s]\s*(-?\d+(?:\.\d+)?)\s*$/);
  if (match && Math.abs(match[1]) <= 85 && Math.abs(match[2]) <= 180)
    map.setView([Number(match[1]), Number(match[2])], Math.max(map.getZoom(), 15));
  else toast("Give latitude and longitude in degrees, such as 47.3977, 8.5456.", true);
}

map.on("moveend", drawGrid).on("mousemove", (event) => showPosition(event.latlng));
$("#tiles").onchange = (event) => useTiles(event.target.value);
$("#goto").onkeydown = (event) => event.key === "Enter" && goTo(event.target.value);
useTiles(navigator.onLine ? localStorage.getItem("tiles") : "grid");
