"""An adjustment as someone checks it by eye, and the marks by which they overrule it."""
