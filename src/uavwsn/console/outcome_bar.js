export default {
  template: `
    <div class="outcome" :class="{ shown: verdict, done: good }" role="status">
      <div v-if="verdict" class="words">
        <h2>{{ verdict }}</h2> {{ collection }} {{ whereabouts }}
        <div v-for="line in missing">Missing: {{ line }}.</div>
      </div>
      <div v-if="verdict && page.report" class="buttons">
        <a class="button" :href="page.report" target="_blank">Open the report</a>
        <a class="button" :href="page.report" :download="name">Save it</a>
      </div>
    </div>`,
  props: { verdict: String, good: Boolean, collection: String, missing: Array, whereabouts: String, name: String },
  inject: ["page"],
};
