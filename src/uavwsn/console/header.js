export default {
  template: `
    <header>
      <h1 class="brand">uavwsn</h1>
      <div v-if="phase && page.stale && !ended" class="phase">last known: {{ phase }}</div>
      <div v-else-if="phase" class="phase" :class="phase">{{ phase }}</div>
      <div class="progress">
        <div>{{ collection }}</div>
        <div class="bar"><div :style="{ width: 100 * share + '%' }"></div></div>
        <div class="label">{{ times }}</div>
      </div>
      <nav class="buttons" aria-label="Whole fleet">
        <button v-for="[name, label] in buttons" :key="name" class="filled" :class="name"
          :disabled="page.locked" @click="$emit('command', name)">{{ label }}</button>
        <button :disabled="page.locked" @click="$emit('more')">More</button>
      </nav>
    </header>`,
  props: { buttons: Array, phase: String, ended: Boolean, collection: String, share: Number, times: String },
  emits: ["command", "more"],
  inject: ["page"],
};
