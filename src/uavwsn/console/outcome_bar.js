export default {
  template: `
    <div class="outcome" :class="{ shown: verdict, done: good }" role="status">
      <div v-if="verdict" class="words">
        <h2>{{ verdict }}</h2>
        <div v-for="line in lines">{{ line }}</div>
        <div>{{ whereabouts }}</div>
      </div>
      <div v-if="verdict && page.report" class="buttons">
        <a class="button" :href="page.report" target="_blank">Open the report</a>
        <a class="button" :href="page.report" :download="name">Save it</a>
      </div>
    </div>`,
  props: { verdict: String, good: Boolean, lines: Array, whereabouts: String, name: String },
  inject: ["page"],
};
