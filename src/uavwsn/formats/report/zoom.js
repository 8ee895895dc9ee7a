// Pan and zoom for the map. Without scripts the map still shows the whole field.
const map = document.getElementById("map");
const view = map.viewBox.baseVal;
const whole = { width: view.width, height: view.height };

function show(x, y, width) {
  view.width = width;
  view.height = (width * whole.height) / whole.width;
  view.x = Math.min(Math.max(x, 0), whole.width - view.width);
  view.y = Math.min(Math.max(y, 0), whole.height - view.height);
  const shrink = width / whole.width;
  map.style.setProperty("--shrink", shrink);
  map.classList.toggle("zoomed", shrink < 1);
  map.classList.toggle("crowded", map.dataset.heads * shrink * shrink > 60);

  const metresAcross = width * map.dataset.metres;
  const power = 10 ** Math.floor(Math.log10(metresAcross * 0.08));
  const metres = [1, 2, 5, 10].map((n) => n * power).find((m) => m >= metresAcross * 0.08);
  const bar = document.getElementById("scale");
  bar.style.width = `${(100 * metres) / metresAcross}%`;
  bar.textContent = metres < 1000 ? `${+metres.toPrecision(1)} m` : `${metres / 1000} km`;
}

function zoom(factor, x = view.x + view.width / 2, y = view.y + view.height / 2) {
  const width = Math.min(Math.max(view.width / factor, whole.width / 128), whole.width);
  const ratio = width / view.width;
  show(x - (x - view.x) * ratio, y - (y - view.y) * ratio, width);
}

function zoomAt(event, factor) {
  event.preventDefault();
  const screen = new DOMPoint(event.clientX, event.clientY);
  const point = screen.matrixTransform(map.getScreenCTM().inverse());
  zoom(factor, point.x, point.y);
}

map.addEventListener("dblclick", (event) => zoomAt(event, 2));
map.addEventListener("wheel", (event) => {
  if (event.ctrlKey) zoomAt(event, event.deltaY < 0 ? 1.25 : 0.8);
});
map.addEventListener("pointermove", (event) => {
  if (!event.buttons) return;
  const units = view.width / map.clientWidth;
  show(view.x - event.movementX * units, view.y - event.movementY * units, view.width);
});
for (const button of document.querySelectorAll("[data-zoom]")) {
  button.hidden = false;
  button.addEventListener("click", () => zoom(Number(button.dataset.zoom)));
}
