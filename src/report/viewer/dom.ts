// Elements, numbers and the theme. Text only ever enters the page as text nodes.

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<Omit<HTMLElementTagNameMap[Tag], 'innerHTML' | 'outerHTML'>> = {},
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function button(text: string, onclick: () => void, ariaLabel?: string): HTMLButtonElement {
  return element('button', { type: 'button', onclick, ariaLabel }, text);
}

/** Six digits, and all those of a whole number. A missing value is a dash. */
export function shown(value: unknown): string {
  if (typeof value !== 'number') return String(value ?? '–');
  if (!Number.isFinite(value)) return '–';
  if (Number.isInteger(value) || Math.abs(value) >= 1e6) return value.toFixed(0);
  return Math.abs(value) < 1e-4 ? value.toExponential(2) : String(Number(value.toPrecision(6)));
}

/** A colour of the style sheet, as it is now. */
export function themed(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

/** A canvas does not follow the style sheet into dark mode or print by itself. */
export function onThemeChange(redraw: () => void): void {
  for (const query of ['(prefers-color-scheme: dark)', 'print']) matchMedia(query).addEventListener('change', redraw);
}
