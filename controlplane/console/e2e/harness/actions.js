// What a person does on a page, in terms of what they see.
import { readFile } from 'node:fs/promises';

export const button = (scope, name) => scope.getByRole('button', { name, exact: true });
export const link = (scope, name) => scope.getByRole('link', { name, exact: true });
export const dialog = (page, name) => page.getByRole('dialog', { name });
export const rows = (scope) => scope.locator('tbody tr');
export const row = (scope, hasText) => rows(scope).filter({ hasText });
export const setting = (scope, name) => scope.getByRole('group', { name, exact: true });
export const see = (scope, text) => scope.getByText(text).first().waitFor();

export async function enter(field, text) {
  await field.fill(text);
  await field.press('Enter');
}

export async function choose(scope, label, option) {
  const menu = scope.getByRole('combobox', { name: label });
  await menu.press('Enter');
  await menu.page().getByRole('option', { name: option }).click();
}

export async function exportCsv(page, verb = 'Export CSV') {
  const [download] = await Promise.all([page.waitForEvent('download'), button(page, verb).click()]);
  return readFile(await download.path(), 'utf8');
}
