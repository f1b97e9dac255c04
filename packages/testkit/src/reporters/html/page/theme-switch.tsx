import type { JSX } from 'preact';
import { useState } from 'preact/hooks';

/** The page follows the system's theme until this is used. */
export function ThemeSwitch(): JSX.Element {
  const [dark, setDark] = useState(matchMedia('(prefers-color-scheme: dark)').matches);
  function toggle(): void {
    document.documentElement.style.colorScheme = dark ? 'light' : 'dark';
    setDark(!dark);
  }
  return (
    <button type="button" class="control" onClick={toggle}>
      {dark ? 'Light theme' : 'Dark theme'}
    </button>
  );
}
