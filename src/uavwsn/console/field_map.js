import { leaflet as L } from "nicegui-leaflet";

const RED = "#c62828";
const MOST_LABELS = 40;
// In pixels. The buttons are at the top.
const MARGINS = { paddingTopLeft: [36, 68], paddingBottomRight: [36, 24] };
// With a head's own radius, about a fingertip.
const TOUCH_TOLERANCE_PX = 15;

// Leaflet takes a string as HTML, so users' names go in as text nodes.
function text(content) {
  const span = document.createElement("span");
  span.textContent = content;
  return span;
}

function positionOf(place) {
  const { lat, lng } = place.wrap();
  return `${lat.toFixed(7)}, ${lng.toFixed(7)}`;
}

export default {
  template: `
    <div class="map" :class="{ picking: page.takePlace }" @keydown.esc="page.takePlace?.(null)">
      <div ref="map" role="group" aria-label="Map of the field"></div>
      <div v-if="page.takePlace" class="tools buttons">
        <span>Tap the place.</span>
        <button ref="back" @click="page.takePlace(null)">Back</button>
      </div>
      <div v-else class="tools buttons">
        <button @click="fitField">Fit the field</button>
        <button :disabled="page.locked" @click="$emit('place', '')">Add a head</button>
      </div>
    </div>`,
  props: { tiles: String },
  emits: ["ready", "caption", "head", "place"],
  inject: ["page"],

  watch: {
    async "page.takePlace"(isPicking) {
      await this.$nextTick();
      if (isPicking) this.$refs.back.focus();
    },
  },

  mounted() {
    const options = { preferCanvas: true, zoomSnap: 0.25, zoomAnimation: false, maxZoom: 22, attributionControl: false };
    this.map = L.map(this.$refs.map, { ...options, renderer: L.canvas({ tolerance: TOUCH_TOLERANCE_PX }) });
    this.map.setView([0, 0], 2);
    if (this.tiles) {
      L.tileLayer(this.tiles, { maxNativeZoom: 19, maxZoom: 22, opacity: 0.7 }).addTo(this.map);
      if (this.tiles.includes("openstreetmap")) {
        const credit = L.control.attribution({ prefix: false }).addTo(this.map);
        credit.addAttribution("&copy; OpenStreetMap contributors");
      }
    }
    L.control.scale({ imperial: false }).addTo(this.map);
    // Under the plan, and over any tiles.
    this.map.createPane("ground").style.zIndex = 250;
    this.ground = L.layerGroup().addTo(this.map);
    this.planned = L.layerGroup().addTo(this.map);
    this.heads = new Map();
    this.routes = new Map();
    this.colours = new Map();
    this.uavs = new Map();
    this.map.on("click", this.onClick);
    this.map.on("contextmenu", (event) => this.press("place", positionOf(event.latlng)));
    for (const type of ["pointerdown", "wheel", "keydown"]) {
      this.$refs.map.addEventListener(type, () => (this.touched = true), { capture: true, passive: true });
    }
    new ResizeObserver(() => this.fit()).observe(this.$el);
    const waiting = setInterval(() => {
      if (!window.did_handshake) return;
      clearInterval(waiting);
      this.$emit("ready");
    }, 50);
  },

  methods: {
    // The whole field stays in view until the operator chooses another view.
    fit() {
      this.map.invalidateSize();
      if (this.extent && !this.touched) {
        this.map.fitBounds(this.extent, { ...MARGINS, maxZoom: 19, animate: false });
      }
    },

    fitField() {
      this.touched = false;
      this.fit();
    },

    press(name, value) {
      if (!this.page.locked && !this.page.takePlace) this.$emit(name, value);
    },

    // Under a fingertip there may be several heads, and the nearest is meant.
    onClick(event) {
      // The event's own place is the middle of any small circle that was hit.
      const place = this.map.mouseEventToLatLng(event.originalEvent);
      if (this.page.takePlace) return this.page.takePlace(positionOf(place));
      const point = this.map.latLngToLayerPoint(place);
      let nearest = null;
      let least = Infinity;
      for (const [id, head] of this.heads) {
        const away = this.map.latLngToLayerPoint(head.getLatLng()).distanceTo(point);
        if (away < Math.min(least, head.getRadius() + TOUCH_TOLERANCE_PX)) [nearest, least] = [id, away];
      }
      if (nearest !== null) this.press("head", nearest);
    },

    showBackdrop({ image, bounds, contours, caption }) {
      const under = { pane: "ground", interactive: false };
      const renderer = L.canvas(under);
      this.ground.clearLayers();
      if (image) L.imageOverlay(image, bounds, { ...under, zIndex: 0 }).addTo(this.ground);
      for (const { height, index, path } of contours) {
        const style = { color: "#7a5a30", weight: index ? 0.9 : 0.5, opacity: index ? 0.55 : 0.35 };
        L.polyline(path, { ...under, ...style, renderer }).addTo(this.ground);
        if (index && path.length >= 20) {
          const icon = L.divIcon({ html: text(height), className: "level", iconSize: [32, 12] });
          L.marker(path[path.length >> 1], { ...under, icon, keyboard: false }).addTo(this.ground);
        }
      }
      this.$emit("caption", caption);
    },

    showPlan(plan) {
      const add = (layer) => layer.addTo(this.planned);
      const still = { interactive: false };
      const few = plan.heads.length <= MOST_LABELS;
      const places = [...plan.heads, ...plan.pads].map((place) => place.at);
      const corners = plan.routes.flatMap((route) => route.path);
      // The first plan is shown whole, also if the empty map was touched.
      this.touched &&= Boolean(this.extent);
      this.extent = L.latLngBounds([...plan.sensors, ...places, ...corners]);
      this.fit();
      this.planned.clearLayers();
      this.heads.clear();
      this.routes.clear();

      for (const { name, kind, outline } of plan.zones) {
        const style = kind === "keep_out" ? { fillOpacity: 0.13 } : { fill: false, dashArray: "9 6" };
        const zone = L.polygon(outline, { color: RED, weight: 1.5, smoothFactor: 0, interactive: kind === "keep_out", ...style });
        add(zone).bindTooltip(text(name), { sticky: true });
      }
      for (const { at, radius } of plan.heads.filter((head) => head.radius)) {
        add(L.circle(at, { ...still, radius, fill: false, color: "#9db4cc", weight: 0.8, dashArray: "3 4" }));
      }
      for (const { name, colour, paths } of plan.links) {
        const style = name === "doubtful" ? { weight: 1.6, dashArray: "5 3" } : { weight: 1, opacity: 0.6 };
        add(L.polyline(paths, { ...still, color: colour, ...style }));
      }
      for (const at of plan.sensors) {
        add(L.circleMarker(at, { ...still, radius: few ? 2.2 : 1.4, stroke: false, fillColor: "#5f8f62", fillOpacity: 0.9 }));
      }
      for (const { id, colour, path, hidden, stops } of plan.routes) {
        const stop = { ...still, radius: 3.5, color: colour, weight: 2, fillColor: "#fff", fillOpacity: 1 };
        const route = L.layerGroup([
          L.polyline(path, { ...still, color: colour, weight: 7, opacity: 0.3 }),
          L.polyline(hidden, { ...still, color: "#1c2430", weight: 4, dashArray: "0 8" }),
          ...stops.map((at) => L.circleMarker(at, stop)),
        ]);
        this.routes.set(id, add(route));
      }
      for (const { id, at, colour } of plan.pads) {
        this.colours.set(id, colour);
        add(L.circleMarker(at, { radius: 5, color: colour, weight: 1 })).bindTooltip(text(`${id} pad`));
      }
      for (const { id, at, priority } of plan.heads) {
        const style = { radius: few ? 7 : 4, color: "#1c2430", weight: 1, fillColor: "#9aa4b1", fillOpacity: 1 };
        const label = { permanent: few, direction: "right", offset: [2, -8], className: few ? "plain" : "" };
        this.heads.set(id, add(L.circleMarker(at, style).bindTooltip(text(id), label)));
        if (priority) {
          const icon = L.divIcon({ html: text("★"), className: "star", iconSize: [20, 20], iconAnchor: [24, 20] });
          add(L.marker(at, { ...still, icon, keyboard: false }));
        }
      }
    },

    showStatus(heads, uavs, alarmed, sorties) {
      // The plan still has those that were flown or called off.
      for (const [id, route] of this.routes) {
        if (sorties.includes(id)) route.addTo(this.planned);
        else this.planned.removeLayer(route);
      }
      for (const [id, state, fillColor] of heads) {
        const head = this.heads.get(id)?.setStyle({ fillColor });
        if (head) head.getTooltip().getContent().dataset.state = state;
      }
      for (const [id, { line, marker }] of this.uavs) {
        // It was of an earlier flight.
        if (uavs.some((uav) => uav.id === id)) continue;
        line.remove();
        marker.remove();
        this.uavs.delete(id);
      }
      for (const { id, at, keep, track } of uavs) {
        if (!this.uavs.has(id)) this.uavs.set(id, this.newUav(id, at));
        const uav = this.uavs.get(id);
        const inTrouble = alarmed.includes(id);
        uav.marker.setLatLng(at).setZIndexOffset(inTrouble ? 1000 : 0);
        uav.marker.getElement().classList.toggle("alarmed", inTrouble);
        // It may have left the field.
        if (inTrouble && !this.extent.contains(at)) {
          this.extent.extend(at);
          this.fit();
        }
        if (track.length) uav.line.setLatLngs(uav.line.getLatLngs().slice(0, keep).concat(track));
      }
    },

    newUav(id, at) {
      const colour = this.colours.get(id) ?? "#555";
      const html = document.createElement("div");
      html.style.setProperty("--colour", colour);
      html.append(text(id));
      const icon = L.divIcon({ html, className: "uav-marker", iconSize: [16, 16] });
      return {
        line: L.polyline([], { interactive: false, color: colour, weight: 2.5 }).addTo(this.map),
        marker: L.marker(at, { icon, interactive: false, keyboard: false }).addTo(this.map),
      };
    },
  },
};
