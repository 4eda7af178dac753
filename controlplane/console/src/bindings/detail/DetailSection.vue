<!-- One part of a key's details, under its heading and its buttons. -->
<script setup lang="ts">
defineProps<{ title: string }>();
</script>

<template>
  <section>
    <header class="inline">
      <h3>{{ title }}</h3>
      <slot name="actions" />
    </header>
    <slot />
  </section>
</template>

<style scoped>
section {
  margin-top: 18px;
  padding-top: 16px;
  border-top: 1px solid var(--line);
}

header {
  margin-bottom: 10px;
}

h3 {
  margin-right: auto;
}
</style>
