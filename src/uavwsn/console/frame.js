// NiceGUI reloads when reconnecting times out, which would put an error page in our place.
function stayWhile(isCutOff) {
  const handlers = [...window.socket.listeners("connect_error")];
  window.socket.off("connect_error").on("connect_error", (error) => {
    if (!(isCutOff() && error.message === "timeout")) handlers.forEach((handle) => handle(error));
  });
}

export default {
  template: `
    <div class="console" :class="{ stale: page.stale }">
      <div class="masthead">
        <slot name="masthead"></slot>
        <div class="alert" role="alert">
          <template v-if="silent === null && !page.cutOff">Waiting for the fleet manager.</template>
          <template v-else-if="page.stale && !stopped">
            Nothing from the ground station for <span aria-live="off">{{ page.span(page.silent) }}</span>:
            this page is out of date.
            <template v-if="page.cutOff">Its buttons do nothing.</template>
            <template v-if="airborne"> UAVs in the air fly on by themselves.</template>
          </template>
        </div>
      </div>
      <slot></slot>
    </div>`,
  props: {
    stamp: Number,
    silent: Number,
    stopped: Boolean,
    airborne: Boolean,
    report: String,
    staleAfter: Number,
    cutOffAfter: Number,
  },
  emits: ["echo"],

  data: () => ({
    // What all parts of the page share.
    page: {
      // Seconds since the fleet manager's last status.
      silent: 0,
      stale: false,
      // Whether the console's server is silent too.
      cutOff: false,
      // Whether no command can be given.
      locked: true,
      // Whether aircraft may be up that this page no longer hears of.
      blind: false,
      // The address of our own copy of the report, which outlasts the server.
      report: null,
      // While a place is being chosen on the map: what takes it, or null if none is chosen.
      takePlace: null,
      span: (seconds) => (seconds < 100 ? `${Math.floor(seconds)} s` : `${Math.round(seconds / 60)} min`),
    },
  }),

  provide() {
    return { page: this.page };
  },

  watch: {
    stamp() {
      // What came with the page itself may be long in loading.
      this.isLive = true;
      this.heard();
    },
  },

  mounted() {
    this.heard();
    setInterval(this.age, 500);
    // What gets the focus is not to end up under the masthead.
    new ResizeObserver(([{ target }]) => {
      document.documentElement.style.scrollPaddingTop = `${target.offsetHeight}px`;
    }).observe(this.$el.firstElementChild);
    // A tablet's timers stand still while it sleeps.
    document.addEventListener("visibilitychange", this.age);
  },

  methods: {
    async heard() {
      const stamp = this.stamp;
      this.heardAt = { wall: Date.now(), steady: performance.now() };
      this.age();
      // In a hidden tab, a timer that repeats may run only once a minute.
      clearTimeout(this.watchdog);
      this.watchdog = setTimeout(this.age, 1000 * this.cutOffAfter + 100);
      await this.keepReport();
      this.$emit("echo", stamp);
    },

    age() {
      // The steady clock may stop in a sleep, and the wall clock may be set back.
      const { wall, steady } = this.heardAt;
      const unheard = Math.max(Date.now() - wall, performance.now() - steady) / 1000;
      const page = this.page;
      page.silent = (this.silent ?? 0) + unheard;
      page.stale = page.silent > this.staleAfter || this.stopped;
      page.cutOff = unheard > this.cutOffAfter;
      page.locked = page.cutOff || this.stopped || !this.isLive;
      page.blind = page.cutOff && this.airborne && !this.stopped;
      if (page.cutOff && window.socket && !this.stays) {
        this.stays = true;
        stayWhile(() => page.cutOff);
      }
    },

    async keepReport() {
      if (!this.report) {
        this.page.report = this.fetching = null;
        return;
      }
      this.fetching ??= this.fetchReport();
      await this.fetching;
    },

    async fetchReport() {
      try {
        const response = await fetch(this.report, { cache: "no-store" });
        if (response.ok) this.page.report = URL.createObjectURL(await response.blob());
      } catch {
        // It is tried again with the next refresh.
        this.fetching = null;
      }
    },
  },
};
