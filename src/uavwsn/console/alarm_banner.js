const CUT_OFF = {
  key: "cut off",
  text: "This page has lost the ground station while aircraft were in the air.",
  action: "What it shows is old, and its buttons do nothing. Watch the aircraft, and check the ground station and the network.",
};

// Two tones in turn. It needs no timer, which a hidden tab would slow down.
function newSiren() {
  const context = new AudioContext();
  const tone = new OscillatorNode(context, { type: "square", frequency: 800 });
  const turns = new OscillatorNode(context, { type: "square", frequency: 1.5 });
  const volume = new GainNode(context, { gain: 0 });
  turns.connect(new GainNode(context, { gain: 160 })).connect(tone.frequency);
  tone.connect(volume).connect(context.destination);
  tone.start();
  turns.start();
  return { context, volume };
}

export default {
  template: `
    <div class="alarms" :class="{ raised: shown.length, sounding: loud && audible }">
      <div class="list" role="alert" :tabindex="shown.length ? 0 : null">
        <div v-for="alarm in listed" :key="alarm.key" class="alarm">
          <div class="what"><span class="tag">ALARM</span> {{ alarm.text }}</div>
          <div class="action">{{ alarm.action }}</div>
          <div v-if="alarm.coordinates" class="where">
            <code>{{ alarm.coordinates }}</code>
            <button @click="copy" aria-label="Copy the coordinates">Copy</button>
            <span>{{ alarm.place }}</span>
          </div>
        </div>
      </div>
      <div v-if="shown.length || !(audible || page.stale)" class="sound">
        <b v-if="shown.length > 1">{{ shown.length }} alarms</b>
        <button v-if="!audible">Allow the alarm sound</button>
        <button v-else-if="loud" @click="silenced = keys">Silence</button>
        <span v-else>Silenced</span>
      </div>
    </div>`,
  props: { alarms: Array },
  inject: ["page"],
  data: () => ({ silenced: [], audible: true }),

  computed: {
    shown() {
      return this.page.blind ? [CUT_OFF, ...this.alarms] : this.alarms;
    },
    // Not all may fit, so those that nobody has silenced come first.
    listed() {
      const isOld = (alarm) => this.silenced.includes(alarm.key);
      return [...this.shown].sort((a, b) => isOld(a) - isOld(b));
    },
    keys() {
      return this.shown.map((alarm) => alarm.key);
    },
    loud() {
      return this.keys.some((key) => !this.silenced.includes(key));
    },
  },

  watch: {
    shown: "announce",
    loud: "announce",
  },

  mounted() {
    this.title = document.title;
    this.siren = newSiren();
    // A browser plays nothing until the page has been touched.
    const { context } = this.siren;
    context.onstatechange = () => (this.audible = context.state === "running");
    context.onstatechange();
    for (const type of ["click", "keydown"]) addEventListener(type, () => context.resume(), true);
    this.announce();
  },

  methods: {
    announce() {
      // One that clears and comes back sounds again.
      this.silenced = this.silenced.filter((key) => this.keys.includes(key));
      this.siren.volume.gain.value = this.loud ? 0.25 : 0;
      document.title = this.shown.length ? `ALARM: ${this.listed[0].text}` : this.title;
    },

    // The clipboard's own interface is closed to a page that came over plain HTTP.
    copy(event) {
      getSelection().selectAllChildren(event.target.previousElementSibling);
      document.execCommand("copy");
    },
  },
};
