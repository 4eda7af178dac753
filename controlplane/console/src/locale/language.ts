// The chosen language, and the pairing of each English text with its Chinese one.
import { computed, ref, watchEffect } from 'vue';

const STORED = 'sentinel.language';
const preferred = localStorage.getItem(STORED) ?? navigator.language;

export const language = ref<'en' | 'zh-CN'>(preferred.startsWith('zh') ? 'zh-CN' : 'en');

watchEffect(() => (document.documentElement.lang = language.value));

export function switchLanguage() {
  language.value = language.value === 'en' ? 'zh-CN' : 'en';
  localStorage.setItem(STORED, language.value);
}

/** The Chinese text must have the shape of the English, so a missing string is a type error. */
export function translated<Text>(english: Text, chinese: NoInfer<Text>) {
  return computed<Text>(() => (language.value === 'en' ? english : chinese));
}

/** Chinese puts no space between sentences. */
export const sentences = (...all: string[]) => all.join(language.value === 'en' ? ' ' : '');

export const listed = (all: string[]) => all.join(language.value === 'en' ? ', ' : '、');

/** The label for a code from the server, or the code itself when there is none. */
export function labelFor(labels: Record<string, string>, code: string) {
  return (Object.hasOwn(labels, code) && labels[code]) || code;
}
