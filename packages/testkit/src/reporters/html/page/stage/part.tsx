import type { ComponentChildren, JSX } from 'preact';

interface Props {
  title: string;
  size: number;

  children: ComponentChildren;
}

/** One part of a stage's panel. An empty one is left out. */
export function Part({ title, size, children }: Props): JSX.Element | null {
  if (size === 0) return null;
  return (
    <details class="part" open>
      <summary>
        {title} <small>{size.toLocaleString('en-US')}</small>
      </summary>
      {children}
    </details>
  );
}
