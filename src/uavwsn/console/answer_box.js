const ACCEPTED_STAYS_MS = 6000;

export default {
  template: `
    <div class="answer" :class="{ [tone]: isShown }" role="status">
      <template v-if="isShown">
        <span>{{ answer }}</span>
        <button v-if="tone !== 'accepted'" @click="isShown = false">Dismiss</button>
      </template>
    </div>`,
  props: { serial: Number, answer: String, tone: String },
  data: () => ({ isShown: false }),

  watch: {
    serial() {
      this.isShown = true;
      clearTimeout(this.timer);
      if (this.tone === "accepted") this.timer = setTimeout(() => (this.isShown = false), ACCEPTED_STAYS_MS);
    },
  },
};
