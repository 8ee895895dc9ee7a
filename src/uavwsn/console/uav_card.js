// A UAV reports twice a second.
const LATE_S = 3;

export default {
  template: `
    <section class="uav" :class="{ alarmed }" :style="{ borderLeftColor: colour }" :aria-label="name">
      <div class="top">
        <h2 class="name">{{ name }}</h2>
        <span v-if="alarmed" class="tag">ALARM</span>
        <span class="state" :class="{ bad: troubled }">{{ page.stale ? "last known: " : "" }}{{ state }}</span>
        <span class="age" :class="{ bad: isLate }">{{ heard }}</span>
      </div>
      <div v-if="reason" class="reason">{{ reason }}</div>
      <dl class="facts">
        <div v-for="fact in facts"><dt class="label">{{ fact.name }}</dt><dd :class="fact.tone">{{ fact.value }}</dd></div>
      </dl>
      <div v-if="buttons.length && !ended" class="buttons">
        <button v-for="[command, label, awaited] in buttons" :key="command" :class="[command, { filled: awaited }]"
          :disabled="page.locked" @click="$emit('command', command)">{{ label }}</button>
      </div>
    </section>`,
  props: {
    name: String,
    colour: String,
    state: String,
    troubled: Boolean,
    alarmed: Boolean,
    reason: String,
    // As of the last status, or null if it was never heard.
    age: { type: Number, default: null },
    ended: Boolean,
    facts: Array,
    buttons: Array,
  },
  emits: ["command"],
  inject: ["page"],

  computed: {
    heard() {
      return this.age === null ? "never heard" : `heard ${this.page.span(this.age + this.page.silent)} ago`;
    },
    isLate() {
      return !this.ended && (this.age === null || this.age + this.page.silent > LATE_S);
    },
  },
};
