// The picture of the drone that is watched.

import { state } from "../api.js";
import { $ } from "../dom.js";

async function watchCamera() {
  const [figure, image, drone] = [$("#camera"), $("#camera img"), state.watched];
  let picture = null;
  if (state.view === "live" && drone && !document.hidden) {
    const path = `api/camera?${new URLSearchParams({ drone })}`;
    picture = await fetch(path, { signal: AbortSignal.timeout(3000) })
      .then((response) => (response.status === 200 ? response.blob() : null))
      .catch(() => null);
  }
  figure.hidden = !picture || state.view !== "live";
  if (picture) {
    URL.revokeObjectURL(image.src);
    image.src = URL.createObjectURL(picture);
    $("#camera figcaption").textContent = drone;
  }
  setTimeout(watchCamera, picture ? 100 : 700);
}

$("#camera").onclick = () => $("#camera").classList.toggle("large");
watchCamera();
