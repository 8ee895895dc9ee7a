export default {
  template: `
    <div class="heads" role="region" aria-label="Heads" tabindex="0">
      <table>
        <thead>
          <tr><th v-for="name in ['Head', 'UAV', 'Received', 'Rate', 'Left', 'State']" scope="col">{{ name }}</th></tr>
        </thead>
        <tbody>
          <tr v-for="[name, ...cells] in rows" :key="name">
            <td><button :disabled="page.locked" @click="$emit('head', name)">{{ name }}</button></td>
            <td v-for="cell in cells">{{ cell }}</td>
          </tr>
        </tbody>
      </table>
      <p v-if="rest">{{ rest }}</p>
    </div>`,
  props: { rows: Array, rest: String },
  emits: ["head"],
  inject: ["page"],
};
