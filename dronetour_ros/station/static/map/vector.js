// A local map's vector tiles, painted on canvases. The station says which paint each shape has.

import { leaflet as L } from "../lib/leaflet/index.js";

const UNITS = 4096; // across a tile
const PAPER = "#f3f1ec";
// A colour, and for a line its width in pixels and its dashes.
const PAINTS = {
  earth: [PAPER], town: ["#e9e5df"], field: ["#e0ecd0"], wood: ["#c9dfbb"], water: ["#b4d4ec"],
  airfield: ["#d8cfe6", 4], other: ["#8d99a8", 1], contour: ["#cdb99b", 0.6], stream: ["#9cc4e4", 1.2],
  building: ["#d2cac0"], border: ["#b59fc4", 1, [5, 3]], path: ["#a99c8a", 0.8, [3, 2]],
  street: ["#bdb8b0", 1.4], rail: ["#77808c", 1.2, [7, 4]], road: ["#e2b56b", 2.6], power: ["#475569", 1, [9, 3, 2, 3]],
};
const LABEL_GAP_PX = 6;

function paint(canvas, shapes, across, { x, y }, zoom) {
  const size = canvas.width / devicePixelRatio;
  const scale = (size * across) / UNITS;
  const at = ([east, south]) => [east * scale - x * size, south * scale - y * size];
  const bold = 1.35 ** Math.min(Math.max(zoom - 15, 0), 4);
  const pen = Object.assign(canvas.getContext("2d"), { lineJoin: "round", textAlign: "center", font: "11px sans-serif" });
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.fillStyle = PAPER;
  pen.fillRect(0, 0, size, size);
  for (const [name, form, parts] of shapes.filter(([, form]) => form !== "label")) {
    const [colour, width = 1, dashes = []] = PAINTS[name];
    pen.beginPath();
    for (const part of parts) part.forEach((point, index) => pen[index ? "lineTo" : "moveTo"](...at(point)));
    Object.assign(pen, { fillStyle: colour, strokeStyle: colour, lineWidth: width * bold }).setLineDash(dashes);
    if (form === "area" && name !== "other") pen.fill("evenodd");
    else pen.stroke();
  }
  const taken = [];
  Object.assign(pen, { fillStyle: "#475569", strokeStyle: "#fff", lineWidth: 3 }).setLineDash([]);
  for (const [, , [[point]], text] of shapes.filter(([, form]) => form === "label")) {
    const [[left, top], half] = [at(point), pen.measureText(text).width / 2 + LABEL_GAP_PX];
    if (left < 0 || top < 0 || left > size || top > size) continue;
    // Moved into its own tile, since the next would not draw the rest of it.
    const box = { x: Math.min(Math.max(left, half), size - half), y: Math.min(Math.max(top, 12), size - 4), half };
    if (taken.some((other) => Math.abs(other.x - box.x) < other.half + half && Math.abs(other.y - box.y) < 22)) continue;
    taken.push(box);
    pen.strokeText(text, box.x, box.y);
    pen.fillText(text, box.x, box.y);
  }
}

/** Beyond the file's last zoom, a part of a tile is painted larger, and so stays sharp. */
export function vectorLayer({ id, zooms }, options) {
  const createTile = ({ x, y, z }, done) => {
    const canvas = document.createElement("canvas");
    canvas.width = canvas.height = Math.round(layer.getTileSize().x * devicePixelRatio);
    const zoom = Math.min(z, zooms[1]);
    const across = 2 ** (z - zoom);
    fetch(`api/tiles/${zoom}/${Math.floor(x / across)}/${Math.floor(y / across)}?${id}`)
      .then((response) => (response.status === 204 ? null : response.json()))
      .then((shapes) => shapes && paint(canvas, shapes, across, { x: x % across, y: y % across }, z))
      .then(() => done(null, canvas), (error) => done(error, canvas));
    return canvas;
  };
  const layer = Object.assign(L.gridLayer(options), { createTile });
  return layer;
}
