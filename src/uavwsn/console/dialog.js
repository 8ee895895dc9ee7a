export default {
  template: `
    <dialog class="form" :class="{ wide: form?.html }" aria-labelledby="form-title" @cancel.prevent="cancel">
      <form v-if="form" :key="form.serial" novalidate @submit.prevent="press(form.buttons[0])">
        <h2 id="form-title">{{ form.title }}</h2>
        <p v-for="line in form.lines">{{ line }}</p>
        <div v-if="form.html" v-html="form.html"></div>
        <div v-for="field in form.fields" class="entry">
          <label :for="'field-' + field.name">{{ field.label }}</label>
          <select v-if="field.kind === 'choice'" :id="'field-' + field.name" v-model="typed[field.name]">
            <option v-for="choice in field.choices">{{ choice }}</option>
          </select>
          <input v-else :id="'field-' + field.name" v-model="typed[field.name]" :aria-invalid="field.name === invalid"
            aria-describedby="form-error" autocomplete="off" autocapitalize="off" spellcheck="false">
          <button v-if="field.kind === 'position'" type="button" @click="pick(field.name)">Pick on the map</button>
        </div>
        <button v-if="form.asksForFile" type="button" :disabled="isLocked" @click="chooseFile">Choose a file</button>
        <p id="form-error" class="bad" role="alert">{{ error }}</p>
        <div class="buttons" :class="form.isMenu ? 'menu' : 'actions'">
          <button v-for="(label, index) in form.buttons" :type="submits(index) ? 'submit' : 'button'"
            :class="{ filled: index === 0 && !form.isMenu }" :aria-disabled="isLocked"
            @click.prevent="press(label)">{{ label }}</button>
          <button type="button" class="cancel" @click="cancel">{{ form.buttons.length || form.asksForFile ? "Cancel" : "Close" }}</button>
        </div>
      </form>
      <div hidden><slot></slot></div>
    </dialog>`,
  props: { form: Object, busy: Boolean, error: String, invalid: String },
  emits: ["press", "cancel"],
  inject: ["page"],
  data: () => ({ typed: {} }),

  computed: {
    isLocked() {
      return this.busy || this.page.locked;
    },
  },

  watch: {
    "form.serial": "begin",
    invalid(name) {
      if (name) this.focus(`#field-${name}`);
    },
  },

  methods: {
    submits(index) {
      return index === 0 && this.form.fields.length > 0;
    },

    async begin() {
      this.page.takePlace = null;
      if (!this.form) return this.$el.close();
      this.typed = Object.fromEntries(this.form.fields.map((field) => [field.name, field.value]));
      await this.$nextTick();
      if (!this.$el.open) this.$el.showModal();
      // A stray Enter must not confirm a takeoff.
      this.focus(this.form.fields.length || this.form.isMenu ? "input, button" : ".cancel");
    },

    focus(selector) {
      this.$el.querySelector(selector)?.focus({ preventScroll: true });
    },

    press(label) {
      if (!this.isLocked) this.$emit("press", this.form.serial, label, this.typed);
    },

    cancel() {
      this.$el.close();
      this.$emit("cancel", this.form.serial);
    },

    pick(name) {
      this.$el.close();
      this.page.takePlace = (position) => {
        this.page.takePlace = null;
        if (position) this.typed[name] = position;
        this.$el.showModal();
      };
    },

    chooseFile() {
      this.$el.querySelector("input[type=file]").click();
    },
  },
};
