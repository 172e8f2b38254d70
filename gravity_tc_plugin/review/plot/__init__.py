"""The plot of one loop: `scene` holds it, `layout` places it, `painting` draws it."""
